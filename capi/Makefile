# Builds and installs the C interface on Linux, with GNU make:
#
#   make install PREFIX=/usr/local [LIBDIR=/usr/local/lib64] [DESTDIR=/staging]
#
# After a plain `make`, installing needs no Rust, so it can run under sudo.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
CARGO_TARGET_DIR ?= target

# The shell or pkg-config would take these for syntax.
special := ' " \ \# $$
ifneq ($(strip $(filter-out /%,$(PREFIX) $(LIBDIR)) $(foreach c,$(special),$(findstring $c,$(PREFIX)$(LIBDIR)))),)
$(error PREFIX and LIBDIR must be absolute paths, without spaces or any of $(special))
endif

built := $(CARGO_TARGET_DIR)/release
version := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
sources := $(shell find src ../src -name '*.rs') build.rs Cargo.toml Cargo.lock ../Cargo.toml
lib := $(DESTDIR)$(LIBDIR)

.PHONY: all install
.DELETE_ON_ERROR:

all: $(built)/liblch.a $(built)/liblch.so $(built)/system-libs

$(built)/liblch.a $(built)/liblch.so &: $(sources)
	cargo build --release --locked --target-dir '$(CARGO_TARGET_DIR)'
	touch -c '$(built)/liblch.a' '$(built)/liblch.so'

# What Rust's standard library needs in a static link.
$(built)/system-libs: $(built)/liblch.a
	rustc --crate-type staticlib --print 'native-static-libs=$@' -o '$@.a' - </dev/null
	rm '$@.a'

# put MODE,FROM,TO: a file appears whole, even to a program that starts meanwhile or a second install.
put = install -m $1 '$2' '$3'.$$$$ && mv -f '$3'.$$$$ '$3'

# The C compiler picks its own unwinder, and libgcc_s would spoil a link with -static.
install: all
	install -d '$(DESTDIR)$(PREFIX)/include' '$(lib)/pkgconfig'
	$(call put,644,include/lch.h,$(DESTDIR)$(PREFIX)/include/lch.h)
	$(call put,644,$(built)/liblch.a,$(lib)/liblch.a)
	$(call put,755,$(built)/liblch.so,$(lib)/liblch.so.1)
	ln -sf liblch.so.1 '$(lib)/liblch.so'.$$$$ && mv -f '$(lib)/liblch.so'.$$$$ '$(lib)/liblch.so'
	{ printf 'prefix=%s\nlibdir=%s\n' '$(PREFIX)' '$(LIBDIR)' && \
	    sed "s|@VERSION@|$(version)|; s|@SYSTEM_LIBS@|$$(sed 's/-lgcc_s *//' '$(built)/system-libs')|" lch.pc.in; \
	} | { $(call put,644,/dev/stdin,$(lib)/pkgconfig/lch.pc); }
