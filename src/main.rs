#![forbid(unsafe_code)]

fn main() -> std::process::ExitCode {
    rpki_witness::run()
}
