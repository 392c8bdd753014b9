# The one file is both a command and a module.
install_data('dffs.py', install_dir: get_option('bindir'), install_mode: 'rwxr-xr-x')

# Meson's own choice of directory is one that Debian's Python does not search, under /usr/local.
python = import('python').find_installation(required: false)
if python.found()
  python_modules = run_command(python, '-c', '''
import site, sys, sysconfig
searched = [path for path in site.getsitepackages() if path.startswith(sys.argv[1] + "/lib")]
print([*searched, sysconfig.get_path("purelib", "posix_prefix", {"base": sys.argv[1]})][0])
''', get_option('prefix'), check: true).stdout().strip()
  install_data('dffs.py', install_dir: python_modules, install_mode: 'rw-r--r--')
endif
