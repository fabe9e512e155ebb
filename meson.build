project('fastmme', 'c',
  version: '0.1.0',
  meson_version: '>= 1.0',
  default_options: ['c_std=gnu11', 'warning_level=2', 'werror=true', 'buildtype=debugoptimized'])

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE', '-DFASTMME_VERSION="@0@"'.format(meson.project_version()),
  # DPDK's own baseline; it brings the CRC32c instruction.
  '-march=corei7',
  # Tuned for that CPU, gcc clears and copies small structs with `rep stos`, which is slow to start.
  # This tuning uses vector stores, and needs no newer CPU.
  '-mtune=znver3',
  '-Wshadow', '-Wvla', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wformat=2',
  '-Wno-missing-field-initializers', '-fstack-protector-strong',
  language: 'c')

# Every include is spelled from here: "lib/nas/nas.h".
root = include_directories('.')

threads = dependency('threads')
libm = cc.find_library('m')
dpdk = dependency('libdpdk', include_type: 'system')
ipsec_mb = cc.find_library('IPSec_MB')
libcrypto = dependency('libcrypto')
libsctp = dependency('libsctp')
hiredis = dependency('hiredis', include_type: 'system')
libevent = dependency('libevent')
libyaml = dependency('yaml-0.1')
jansson = dependency('jansson')
# The sanitizers bring their own allocator.
jemalloc = get_option('b_sanitize') == 'none' ? dependency('jemalloc') : declare_dependency()

# A folder that builds a program adds it here, so that all of them land at the top of build/.
programs = {}

subdir('lib')
subdir('state')
subdir('drivers')
subdir('lcore')
subdir('app')
subdir('tools/fastmmectl')
subdir('bench')

foreach name, parts : programs
  executable(name, dependencies: parts)
endforeach

subdir('tests')
