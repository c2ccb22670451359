fn main() -> std::process::ExitCode {
    orogen::run_command_line()
}
