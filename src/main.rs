//! The `tdgl` program.

fn main() -> std::process::ExitCode {
    glauber_tdgl::run_program()
}
