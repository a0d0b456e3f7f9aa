//! Lists the tests at run time, so that one which cannot run here is reported as ignored.
//!
//! A test is named after its function. One that is not registered shows up as dead code.

use std::any::type_name_of_val;
use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};

use libtest_mimic::{Arguments, Trial};
use reed_solomon_lch::Backend;

/// Set in the process that [`Suite::in_own_process`] starts.
const IS_CHILD: &str = "CODEC_TEST_CHILD";

#[derive(Default)]
pub struct Suite(Vec<Trial>);

impl Suite {
    /// The tests that `register` adds are ignored unless `SLOW_TESTS` is set.
    pub fn slow(&mut self, register: impl FnOnce(&mut Self)) {
        let mut slow = Self::default();
        register(&mut slow);
        let is_wanted = env::var_os("SLOW_TESTS").is_some();
        self.0
            .extend(slow.0.into_iter().map(|trial| match is_wanted {
                true => trial,
                false => trial.with_ignored_flag(true),
            }));
    }

    pub fn once(&mut self, test: impl FnOnce() + Send + 'static) {
        self.add(name_of(&test), true, test);
    }

    /// One test for each back end, ignored where this processor lacks it.
    pub fn on_every_backend(&mut self, test: impl Fn(Backend) + Copy + Send + 'static) {
        self.for_backends(&name_of(&test), true, test);
    }

    /// Likewise on the folder that `variable` names, and ignored when it is unset.
    pub fn on_folder(
        &mut self,
        variable: &'static str,
        test: impl Fn(Backend, &Path) + Copy + Send + 'static,
    ) {
        let folder = move || env::var_os(variable).map(PathBuf::from);
        self.for_backends(&name_of(&test), folder().is_some(), move |backend| {
            let folder = folder().unwrap_or_else(|| panic!("{variable} is not set"));
            test(backend, &folder);
        });
    }

    /// One test on that folder.
    #[allow(dead_code, reason = "for the operations suite")]
    pub fn once_on_folder(
        &mut self,
        variable: &'static str,
        test: impl FnOnce(&Path) + Send + 'static,
    ) {
        let folder = env::var_os(variable).map(PathBuf::from);
        self.add(name_of(&test), folder.is_some(), move || {
            test(&folder.unwrap_or_else(|| panic!("{variable} is not set")));
        });
    }

    /// A test of state that the whole process shares: the heap, rayon's global pool, first use.
    pub fn in_own_process(&mut self, test: impl FnOnce() + Send + 'static) {
        self.in_own_process_with([], test);
    }

    /// Likewise, with these environment variables.
    pub fn in_own_process_with<const N: usize>(
        &mut self,
        variables: [(&'static str, &'static str); N],
        test: impl FnOnce() + Send + 'static,
    ) {
        let name = format!("{}::own_process", name_of(&test));
        if is_child() {
            return self.add(name, true, test);
        }
        self.add(name.clone(), true, move || {
            let child = Command::new(env::current_exe().unwrap())
                .args(["--exact", &name, "--include-ignored"])
                .args(["--test-threads=1", "--color=never"])
                .env(IS_CHILD, "1")
                .envs(variables)
                .output()
                .unwrap();
            let report = String::from_utf8_lossy(&child.stdout);
            let errors = String::from_utf8_lossy(&child.stderr);
            let passed = child.status.success() && report.contains(" 1 passed;");
            assert!(passed, "{}\n{report}{errors}", child.status);
        });
    }

    pub fn run(self) -> ExitCode {
        libtest_mimic::run(&Arguments::from_args(), self.0).exit_code()
    }

    fn for_backends(
        &mut self,
        name: &str,
        can_run: bool,
        test: impl Fn(Backend) + Copy + Send + 'static,
    ) {
        // Asking whether a back end is available would be the child's first use of the crate.
        if is_child() {
            return;
        }
        for &backend in Backend::all() {
            let name = format!("{name}::{backend:?}").to_lowercase();
            self.add(name, can_run && backend.is_available(), move || {
                test(backend);
            });
        }
    }

    fn add(&mut self, name: String, can_run: bool, test: impl FnOnce() + Send + 'static) {
        let trial = Trial::test(name, move || {
            test();
            Ok(())
        });
        self.0.push(trial.with_ignored_flag(!can_run));
    }
}

fn is_child() -> bool {
    env::var_os(IS_CHILD).is_some()
}

fn name_of<F>(test: &F) -> String {
    type_name_of_val(test).replacen("codec::", "", 1)
}
