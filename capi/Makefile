# Builds and installs the C interface on Linux, with GNU make:
#
#   make install PREFIX=/usr/local [LIBDIR=/usr/local/lib64] [DESTDIR=/staging]
#
# After a plain `make`, installing needs no Rust, so it can run under sudo. For another processor,
# set CARGO_BUILD_TARGET in both steps, and name its binutils in LD, OBJCOPY and AR.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
CARGO ?= cargo
CARGO_TARGET_DIR ?= ../target
OBJCOPY ?= objcopy

# The shell or pkg-config would take these for syntax.
special := ' " \ \# $$
ifneq ($(strip $(filter-out /%,$(PREFIX) $(LIBDIR)) $(foreach c,$(special),$(findstring $c,$(PREFIX)$(LIBDIR)))),)
$(error PREFIX and LIBDIR must be absolute paths, without spaces or any of $(special))
endif

built := $(CARGO_TARGET_DIR)$(addprefix /,$(CARGO_BUILD_TARGET))/release
sealed := $(built)/sealed
version := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
sources := $(shell find src ../src -name '*.rs') build.rs Cargo.toml ../Cargo.toml ../Cargo.lock
lib := $(DESTDIR)$(LIBDIR)

.PHONY: all install
.DELETE_ON_ERROR:

all: $(sealed)/liblch.a $(built)/liblch.so $(built)/system-libs

# The old libraries go first, or they would pass for new when cargo's own settings name a target.
# system-libs lists what Rust's standard library needs in a static link.
$(built)/liblch.a $(built)/liblch.so $(built)/system-libs &: $(sources)
	rm -f '$(built)/liblch.a' '$(built)/liblch.so'
	$(CARGO) rustc --lib --release --locked --target-dir '$(CARGO_TARGET_DIR)' \
	    -- --print 'native-static-libs=$(built)/system-libs'
	@test -f '$(built)/liblch.so' || { echo >&2 'cargo made no $(built)/liblch.so;' \
	    'set CARGO_BUILD_TARGET to the target that it builds for, which must have shared libraries'; exit 1; }
	touch -c '$(built)/liblch.a' '$(built)/liblch.so' '$(built)/system-libs'

# Cargo's archive exports Rust's runtime and much of libm, which would replace a program's own or
# clash with another Rust library's. This one is a single object with only the header's names global.
# Section groups go too, since a linker merges those by name, global or not. So do unused
# imports, at which a static link would warn. Rust's names stay as local ones, for profilers.
$(sealed)/liblch.a: $(built)/liblch.a include/lch.h Makefile
	mkdir -p '$(sealed)'
	$(LD) -r --gc-sections --force-group-allocation -o '$(sealed)/lch.o' \
	    $$(sed -n 's/^[a-z].*\(lch_[a-z_]*\)(.*/--require-defined=\1/p' include/lch.h) '$<' || \
	    { echo >&2 'LD, OBJCOPY and AR must name the GNU binutils for the target'; exit 1; }
	$(OBJCOPY) --wildcard --keep-global-symbol='lch_*' --remove-section=.llvmbc --remove-section=.llvmcmd \
	    --strip-unneeded --keep-symbol='_ZN*' --keep-symbol='_R*' '$(sealed)/lch.o'
	$(AR) rcsD '$@' '$(sealed)/lch.o'

# put MODE,FROM,TO: a file appears whole, even to a program that starts meanwhile or a second install.
put = install -m $1 '$2' '$3'.$$$$ && mv -f '$3'.$$$$ '$3'

# The C compiler picks its own unwinder, and libgcc_s would spoil a link with -static.
install: all
	install -d '$(DESTDIR)$(PREFIX)/include' '$(lib)/pkgconfig'
	$(call put,644,include/lch.h,$(DESTDIR)$(PREFIX)/include/lch.h)
	$(call put,644,$(sealed)/liblch.a,$(lib)/liblch.a)
	$(call put,755,$(built)/liblch.so,$(lib)/liblch.so.1)
	ln -sf liblch.so.1 '$(lib)/liblch.so'.$$$$ && mv -f '$(lib)/liblch.so'.$$$$ '$(lib)/liblch.so'
	{ printf 'prefix=%s\nlibdir=%s\n' '$(PREFIX)' '$(LIBDIR)' && \
	    sed "s|@VERSION@|$(version)|; s|@SYSTEM_LIBS@|$$(sed 's/-lgcc_s *//' '$(built)/system-libs')|" lch.pc.in; \
	} | { $(call put,644,/dev/stdin,$(lib)/pkgconfig/lch.pc); }
