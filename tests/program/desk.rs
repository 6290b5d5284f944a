//! A scratch folder to run the program in.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use ndarray::ArrayD;

use crate::reference::{self, Row};

pub struct Desk(tempfile::TempDir);

pub struct Done {
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Done {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }
}

impl Done {
    pub fn rows(&self) -> Vec<Row> {
        reference::parse(&self.out)
    }

    #[track_caller]
    pub fn says(&self, words: &[&str]) -> &Self {
        assert!(words.iter().all(|word| self.err.contains(word)), "{words:?} are not all in: {}", self.err);
        self
    }
}

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tdgl"));
        command.args(shlex::split(line).unwrap()).current_dir(&self.0);
        command
    }

    #[track_caller]
    pub fn exits(&self, status: i32, line: &str) -> Done {
        let done = Done::from(self.command(line).output().unwrap());
        assert_eq!(done.status, Some(status), "tdgl {line}\n{}", done.err);
        done
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> Done {
        self.exits(0, line)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn table(&self, name: &str) -> Vec<Row> {
        reference::parse(&self.read(name))
    }

    pub fn field(&self, name: &str) -> ArrayD<f64> {
        ndarray_npy::read_npy(self.path(name)).unwrap()
    }

    /// Every file below a folder, by its path from there.
    pub fn files(&self, folder: &str) -> BTreeMap<PathBuf, Vec<u8>> {
        fn walk(folder: &Path) -> Vec<PathBuf> {
            let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
            paths.flat_map(|path| if path.is_dir() { walk(&path) } else { vec![path] }).collect()
        }
        let root = self.path(folder);
        walk(&root)
            .iter()
            .map(|path| (path.strip_prefix(&root).unwrap().to_owned(), fs::read(path).unwrap()))
            .collect()
    }

    /// Asserts that two folders hold the same tables, fields and scenario, byte for byte.
    #[track_caller]
    pub fn assert_same_results(&self, a: &str, b: &str) {
        let [a, b] = [a, b].map(|folder| {
            let mut files = self.files(folder);
            files.retain(|path, _| {
                path.extension().is_some_and(|kind| kind == "csv" || kind == "npy" || kind == "toml")
            });
            files
        });
        assert!(a.len() > 1 && a.keys().eq(b.keys()), "{:?} and {:?}", a.keys(), b.keys());
        a.iter().for_each(|(path, bytes)| assert!(b[path] == *bytes, "{} differs", path.display()));
    }
}

/// Some cells of a reference row, as the options of the same names.
pub fn options_of(row: &Row, names: &[&str]) -> String {
    names.iter().map(|name| format!(" --{name} {}", row.text(name))).collect()
}
