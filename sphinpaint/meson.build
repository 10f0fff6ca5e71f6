cc = meson.get_compiler('c')
cython = meson.get_compiler('cython').cmd_array()
package = 'sphinpaint/_core'
dependencies = [
  dependency('openmp', language: 'c', required: get_option('openmp')),
  cc.find_library('m', required: false),
]
c_args = cc.get_supported_arguments(
  '-fno-math-errno',
  # These fire on the way Cython writes C.
  '-Wno-discarded-qualifiers', '-Wno-maybe-uninitialized', '-Wno-unreachable-code',
  '-Wno-unused-function', '-Wno-incompatible-pointer-types-discards-qualifiers',
)
cython_args = ['-3', '-X', 'cdivision=True,cpow=True,binding=False,auto_pickle=False']

py.install_sources(
  '__init__.py', 'distance.pyi', 'engine.pyi', 'machine.pyi', 'optimiser.pyi',
  subdir: package,
)

py.extension_module(
  'machine', 'machine.pyx',
  c_args: c_args, cython_args: cython_args, dependencies: dependencies,
  install: true, subdir: package,
)

# The vector code is translated once, then compiled for each target under a name of its own.
avx2 = ['-mavx2', '-mfma', '-ffp-contract=fast', '-mbmi', '-mbmi2', '-mpopcnt']
targets = {'baseline': []}
if host_machine.cpu_family() == 'x86_64' and cc.get_argument_syntax() == 'gcc'
  targets += {
    'avx2': avx2,
    'avx512': avx2 + ['-mavx512f', '-mavx512dq', '-mavx512vl', '-mavx512bw'],
  }
endif

builds = {
  'distance': [[3, 'float32']],
  'engine': [[2, 'float32'], [2, 'float64'], [3, 'float32'], [3, 'float64']],
  'optimiser': [[2, 'float32'], [2, 'float64']],
}
foreach source, variants : builds
  translated = custom_target(
    input: source + '.pyx',
    output: source + '.c',
    depfile: source + '.c.dep',
    command: [cython, cython_args, '-M', '@INPUT@', '-o', '@OUTPUT@'],
  )
  foreach target, flags : targets
    if target not in get_option('instruction_sets') or not cc.has_multi_arguments(flags)
      continue
    endif
    foreach variant : variants
      ndim = variant[0]
      dtype = variant[1]
      name = f'@source@_@ndim@d_@dtype@_@target@'
      py.extension_module(
        name, translated,
        c_args: c_args + flags + [
          f'-DSPH_NDIM=@ndim@',
          '-DSPH_DOUBLE=' + (dtype == 'float64' ? '1' : '0'),
          f'-DPyInit_@source@=PyInit_@name@',
        ],
        dependencies: dependencies, install: true, subdir: package,
      )
    endforeach
  endforeach
endforeach
