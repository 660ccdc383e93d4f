#![forbid(unsafe_code)]

// The tree is millions of small allocations, which the system's allocator is slow to make, walk and free.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    rpki_witness::run()
}
