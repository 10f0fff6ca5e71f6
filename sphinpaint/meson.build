cc = meson.get_compiler('c')
if cc.get_argument_syntax() != 'gcc'
  error(
    'sphinpaint cannot be built with @0@, which lacks the vector extensions of GCC and Clang. '
      .format(cc.get_id())
    + 'Install one of its wheels, which need no compiler, or set CC to gcc or clang.'
  )
endif

headers = include_directories('_native')
openmp = dependency('openmp', language: 'c', required: get_option('openmp'))
if openmp.found() and cc.get_id() == 'gcc' and host_machine.system() == 'windows'
  openmp = declare_dependency(
    dependencies: openmp, sources: '_native/thread_exit.c',
    link_args: '-Wl,--wrap=__mingwthr_key_dtor',
  )
endif
dependencies = [cc.find_library('m', required: false)]
c_args = cc.get_supported_arguments(
  '-fno-math-errno',
  # These fire on the way Cython writes C.
  '-Wno-discarded-qualifiers', '-Wno-maybe-uninitialized', '-Wno-unreachable-code',
  '-Wno-unused-function', '-Wno-incompatible-pointer-types-discards-qualifiers',
)
if cc.get_id() == 'gcc'
  # A module's start-up runs once, but is long to optimise.
  c_args += '-DCYTHON_SMALL_CODE=__attribute__((optimize("O0")))'
  # Copies of a loop for each outcome of a test make the build longer, and the code no faster.
  c_args += '-fno-unswitch-loops'
  # Functions that take a constant flag must be inlined, and a volume's exceed the usual 200.
  c_args += '--param=max-inline-insns-single=250'
  # The default method is made of inline functions, and would use up the usual allowance of 40 %.
  c_args += '--param=inline-unit-growth=100'
endif

# Under 'fast', Clang rounds each copy of a loop differently, so a chunk would not equal the whole.
contraction = cc.get_id() == 'gcc' ? '-ffp-contract=fast' : '-ffp-contract=on'
avx2 = ['-mavx2', '-mfma', contraction, '-mbmi', '-mbmi2', '-mpopcnt']
if cc.get_id() == 'gcc' and host_machine.system() == 'windows'
  avx2 += '-Wa,-muse-unaligned-vector-move'  # GCC does not align the stack for AVX there
endif
candidates = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  candidates += {
    'avx2': avx2,
    'avx512': avx2 + ['-mavx512f', '-mavx512dq', '-mavx512vl', '-mavx512bw'],
  }
endif

# 'native' stands for the widest that this processor runs, or in a cross build for all.
asked = get_option('instruction_sets')
targets = []
native = []
foreach target, flags : candidates
  if (target in asked or 'native' in asked) and cc.has_multi_arguments(flags)
    targets += target in asked ? [target] : []
    probe = f'#include "platform.h"\nint main(void) { return !runs_@target@(); }'
    if meson.is_cross_build()
      native += target
    elif target == 'baseline' or cc.run(probe, include_directories: headers).returncode() == 0
      native = [target]
    endif
  endif
endforeach
if get_option('native')
  targets = native
elif 'native' in asked
  foreach target : native
    targets += target in targets ? [] : [target]
  endforeach
  if 'baseline' not in native and get_option('optimization') == '3'
    # It serves only if this installation is moved to a lesser processor, so it is built in haste.
    candidates += {'baseline': ['-Og']}
  endif
endif

# What does not depend on the instruction set is compiled once: [C flags, dependencies].
once = {
  '_native/machine': [['-O1', '-DBUILT_INSTRUCTION_SETS="@0@"'.format(' '.join(targets))], openmp],
  '_native/team': [[], openmp],
  '_native/turning': [[], []],
  '_native/words': [[], []],
  '_methods/meshfree/tree': [[], []],
  '_storage/coder': [['-O2'], []],
  '_methods/steered/packing': [['-O1', '-DSPH_NDIM=2', '-DSPH_DOUBLE=1'], []],
}

# These are compiled for each target: [numbers of axes, precisions].
both = ['float32', 'float64']
varied = {
  '_methods/steered/cascade': [[2, 3], both],
  '_methods/paper/sweep': [[2, 3], both],
  '_optimize/moves': [[2], both],
  '_methods/signals/intervals': [[2], ['float64']],
  '_methods/similar_patches/groups': [[2], both],
  '_methods/exemplar/patches': [[2], ['float32']],
  '_methods/cokriging/gradients': [[2], ['float32']],
  '_methods/cokriging/moments': [[2], ['float64']],
  '_methods/meshfree/systems': [[2, 3], ['float64']],
  '_voronoi/distance': [[3], ['float32']],
  '_voronoi/fast_paths/shallow': [[2], ['float32']],
  '_inputs/survey': [[3], both],
  '_methods/glance': [[3], both],
  '_methods/frame_errors': [[3], both],
}

fs = import('fs')
cython = find_program('cython', native: true, version: '>=3.1')
python = find_program('python3', native: true)  # failing that, Meson takes its own
translated = {}
foreach group, modules : {'once': once.keys(), 'varied': varied.keys()}
  sources = []
  outputs = []
  foreach module : modules
    sources += module + '.pyx'
    outputs += fs.name(module) + '.c'
  endforeach
  batch = custom_target(
    input: sources,
    output: outputs,
    depfile: group + '.dep',
    command: [python, files('_native/translate.py'), cython, '@OUTDIR@', '@DEPFILE@', '@INPUT@'],
  )
  foreach number : range(modules.length())
    translated += {modules[number]: batch[number]}
  endforeach
endforeach

foreach module, options : once
  py.extension_module(
    fs.name(module), translated[module],
    c_args: c_args + options[0], dependencies: dependencies + options[1],
    include_directories: headers, limited_api: '3.11', install: true,
    subdir: 'sphinpaint' / fs.parent(module),
  )
endforeach

foreach module, options : varied
  source = fs.name(module)
  foreach target : targets
    foreach ndim : options[0]
      foreach dtype : options[1]
        name = f'@source@_@ndim@d_@dtype@_@target@'
        py.extension_module(
          name, translated[module],
          c_args: c_args + candidates[target] + [
            f'-DSPH_NDIM=@ndim@',
            '-DSPH_DOUBLE=' + (dtype == 'float64' ? '1' : '0'),
            f'-DPyInit_@source@=PyInit_@name@',
          ],
          dependencies: dependencies, include_directories: headers,
          limited_api: '3.11', install: true, subdir: 'sphinpaint' / fs.parent(module),
        )
      endforeach
    endforeach
  endforeach
endforeach
