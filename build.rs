//! Sets `cfg(shared)` when `VARCAST_SHARED` names the folder of reference data, so that the
//! tests which read it run instead of showing as ignored.

fn main() {
    println!("cargo::rerun-if-env-changed=VARCAST_SHARED");
    println!("cargo::rerun-if-changed=migrations");
    if std::env::var_os("VARCAST_SHARED").is_some() {
        println!("cargo::rustc-cfg=shared");
    }
}
