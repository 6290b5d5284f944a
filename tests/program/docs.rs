//! The commands in the docs work and print what the docs show, and the links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};

use crate::desk::Desk;

/// Whether a printed word is the one shown. A number need only agree to nine digits.
fn agrees(printed: &str, shown: &str) -> bool {
    match (printed.parse::<f64>(), shown.parse::<f64>()) {
        (Ok(printed), Ok(shown)) => printed == shown || (printed - shown).abs() <= 1e-9 * shown.abs(),
        _ => printed == shown,
    }
}

/// Runs each `$ tdgl` line of the `console` blocks. A block whose fence names a file is saved first.
fn follow(page: &str) -> usize {
    let (desk, mut count) = (Desk::new(), 0);
    for block in page.split("```").skip(1).step_by(2) {
        let (fence, body) = block.split_once('\n').unwrap();
        if let Some((_, name)) = fence.split_once(" file=") {
            desk.write(name, body);
        }
        for session in body.split("$ tdgl ").skip(1).filter(|_| fence == "console") {
            let (line, shown) = session.split_once('\n').unwrap();
            let (line, file) = line
                .rsplit_once(" > ")
                .filter(|(_, file)| !file.contains([' ', '"']))
                .map_or((line, None), |(line, file)| (line, Some(file)));
            let printed = desk.run(line).out;
            file.inspect(|file| desk.write(file, &printed));
            let words = |text: &str| text.split([',', '\n']).map(str::to_owned).collect::<Vec<_>>();
            let same = words(&printed).len() == words(shown).len()
                && words(&printed).iter().zip(words(shown)).all(|(a, b)| agrees(a, &b));
            assert!(shown.is_empty() || same, "tdgl {line} prints\n{printed}");
            count += 1;
        }
    }
    count
}

fn pages() -> impl Iterator<Item = PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let files = fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path());
    files.chain([root.join("README.md")]).filter(|path| path.extension().is_some_and(|kind| kind == "md"))
}

/// The recipes have tests of their own.
#[test]
fn the_manual_can_be_followed() {
    let pages = pages().filter(|path| !path.ends_with("recipes.md"));
    assert!(pages.map(|path| follow(&fs::read_to_string(path).unwrap())).sum::<usize>() > 15);
}

#[test]
fn every_link_has_its_file_and_its_heading() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && c != '-', "")
    };
    for page in pages() {
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.starts_with("https:")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = || {
                fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            assert!(target.exists() && (heading.is_empty() || has_heading()), "{}: {link}", page.display());
        }
    }
}
