//! Another Rust library in the same C program, with its own copy of the runtime.

#[unsafe(no_mangle)]
extern "C" fn neighbour_catches_a_panic() -> std::ffi::c_int {
    std::panic::catch_unwind(|| panic!("on purpose"))
        .is_err()
        .into()
}
