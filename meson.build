project(
  'sphinpaint',
  'c',
  version: '0.3.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=c11'],
)

py = import('python').find_installation(pure: false)

subdir('sphinpaint')

caches = ['__pycache__']
foreach folder : [
  '_cli', '_cli/files', '_cli/files/netcdf', '_cli/files/tiff', '_compress', '_conventions', '_fill',
  '_inputs', '_methods', '_methods/cokriging', '_methods/exemplar', '_methods/meshfree',
  '_methods/paper', '_methods/signals', '_methods/similar_patches', '_methods/steered', '_native',
  '_optimize', '_storage', '_voronoi', '_voronoi/fast_paths',
]
  caches += folder / '__pycache__'
endforeach
install_subdir(
  'sphinpaint',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_files: ['meson.build', '_native/translate.py'],
  exclude_directories: caches,
)
