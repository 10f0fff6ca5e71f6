cc = meson.get_compiler('c')
cython = meson.get_compiler('cython').cmd_array()
if cc.get_argument_syntax() != 'gcc'
  error('sphinpaint needs the vector extensions of GCC or Clang; set CC to one of them')
endif

headers = include_directories('_native')
openmp = dependency('openmp', language: 'c', required: get_option('openmp'))
dependencies = [cc.find_library('m', required: false)]
c_args = cc.get_supported_arguments(
  '-fno-math-errno',
  # These fire on the way Cython writes C.
  '-Wno-discarded-qualifiers', '-Wno-maybe-uninitialized', '-Wno-unreachable-code',
  '-Wno-unused-function', '-Wno-incompatible-pointer-types-discards-qualifiers',
)
cython_args = ['-3', '-X', 'cdivision=True,cpow=True,binding=False,auto_pickle=False']

# Under 'fast', Clang rounds each copy of a loop differently, so a chunk would not equal the whole.
contraction = cc.get_id() == 'gcc' ? '-ffp-contract=fast' : '-ffp-contract=on'
avx2 = ['-mavx2', '-mfma', contraction, '-mbmi', '-mbmi2', '-mpopcnt']
candidates = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  candidates += {
    # Few of these processors lack AVX2, so their baseline build is not worth a long compile.
    'baseline': get_option('optimization') == '3' ? ['-O2'] : [],
    'avx2': avx2,
    'avx512': avx2 + ['-mavx512f', '-mavx512dq', '-mavx512vl', '-mavx512bw'],
  }
endif
targets = []
foreach target, flags : candidates
  if target in get_option('instruction_sets') and cc.has_multi_arguments(flags)
    targets += target
  endif
endforeach
if get_option('native') and not meson.is_cross_build()
  widest = targets[0]
  foreach target : targets
    probe = f'#include "platform.h"\nint main(void) { return !runs_@target@(); }'
    if target == 'baseline' or cc.run(probe, include_directories: headers).returncode() == 0
      widest = target
    endif
  endforeach
  targets = [widest]
endif

py.extension_module(
  'machine', '_native/machine.pyx',
  c_args: c_args + ['-DBUILT_INSTRUCTION_SETS="@0@"'.format(' '.join(targets))],
  cython_args: cython_args, dependencies: dependencies + openmp, include_directories: headers,
  install: true, subdir: 'sphinpaint/_native',
)
py.extension_module(
  'team', '_native/team.pyx',
  c_args: c_args, cython_args: cython_args, dependencies: dependencies + openmp,
  include_directories: headers, install: true, subdir: 'sphinpaint/_native',
)
py.extension_module(
  'words', '_native/words.pyx',
  c_args: c_args, cython_args: cython_args, include_directories: headers,
  install: true, subdir: 'sphinpaint/_native',
)
py.extension_module(
  'coder', '_storage/coder.pyx',
  c_args: c_args + ['-O2'], cython_args: cython_args, include_directories: headers,
  install: true, subdir: 'sphinpaint/_storage',
)
py.extension_module(
  'packing', '_steered/packing.pyx',
  c_args: c_args + ['-O1', '-DSPH_NDIM=2', '-DSPH_DOUBLE=1'], cython_args: cython_args,
  include_directories: headers, install: true, subdir: 'sphinpaint/_steered',
)

# Each is translated once, then compiled for each target, number of axes and precision.
both = ['float32', 'float64']
extensions = [
  ['_steered', 'cascade', [2, 3], both],
  ['_steered', 'intervals', [2], ['float64']],
  ['_exemplar', 'patches', [2], ['float32']],
  ['_paper', 'sweep', [2, 3], both],
  ['_optimize', 'moves', [2], both],
  ['_voronoi', 'distance', [3], ['float32']],
  ['_voronoi/fast_paths', 'shallow', [2], ['float32']],
  ['_inputs', 'survey', [3], both],
]
foreach extension : extensions
  folder = extension[0]
  source = extension[1]
  translated = custom_target(
    input: folder / source + '.pyx',
    output: source + '.c',
    depfile: source + '.c.dep',
    command: [cython, cython_args, '-M', '@INPUT@', '-o', '@OUTPUT@'],
  )
  foreach target : targets
    foreach ndim : extension[2]
      foreach dtype : extension[3]
        name = f'@source@_@ndim@d_@dtype@_@target@'
        py.extension_module(
          name, translated,
          c_args: c_args + candidates[target] + [
            f'-DSPH_NDIM=@ndim@',
            '-DSPH_DOUBLE=' + (dtype == 'float64' ? '1' : '0'),
            f'-DPyInit_@source@=PyInit_@name@',
          ],
          dependencies: dependencies, include_directories: headers,
          install: true, subdir: 'sphinpaint' / folder,
        )
      endforeach
    endforeach
  endforeach
endforeach
