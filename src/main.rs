#![forbid(unsafe_code)]

fn main() -> std::process::ExitCode {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if std::env::args_os().any(|word| word == "serve") {
        restart_with_fixed_mmap_threshold();
    }
    rpki_witness::run()
}

/// By default, each of glibc's heaps keeps the largest buffers that it ever gave out, which adds a fifth to a service's
/// memory. Safe code can change that only through the environment. Returns if it is not needed or not possible.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
fn restart_with_fixed_mmap_threshold() {
    use std::os::unix::process::CommandExt;
    use std::{env, process::Command};

    use tokio::signal::unix::{SignalKind, signal};

    const THRESHOLD: &str = "MALLOC_MMAP_THRESHOLD_";
    // glibc removes its own variable for a program with file capabilities, so that one cannot end the loop.
    const RESTARTED: &str = "RPKI_WITNESS_RESTARTED";

    let mut words = env::args_os();
    if [THRESHOLD, RESTARTED].iter().all(|name| env::var_os(name).is_none())
        && let (Some(called), Ok(program)) = (words.next(), env::current_exe())
        // Started through the dynamic loader, the process takes that for its program.
        && program.file_name().is_some_and(|name| !name.as_encoded_bytes().starts_with(b"ld"))
    {
        let _ = Command::new(program).arg0(called).args(words).env(THRESHOLD, "1048576").env(RESTARTED, "1").exec();
        // The attempt has restored SIGPIPE's default, with which a client that hangs up would end the service.
        let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build();
        let _ = runtime.and_then(|runtime| runtime.block_on(async { signal(SignalKind::pipe()) }));
    }
}
