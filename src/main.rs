use std::process::ExitCode;

fn main() -> ExitCode {
    varcast::internals::main()
}
