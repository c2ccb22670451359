//! The rules of `docs/architecture.md` that the compiler does not check.

use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
};

use syn::{UseTree, visit::Visit};

/// Each may use only those before it.
const ROOMS: [&str; 23] = [
    "error", "system", "util", "geo", "terrain", "mesh", "dataset", "tiles", "build", "export", "flight", "overlay",
    "layer", "capture", "stream", "gpu", "settings", "render", "analysis", "api", "app", "viewer", "cli",
];
const CLIENTS: [&str; 3] = ["app", "viewer", "cli"];

type Name = Vec<String>;

/// One file, without its tests.
#[derive(Default)]
struct Module {
    /// Every path that it names, in imports and in code, and every macro that it calls.
    paths: Vec<Name>,
    imports: BTreeMap<String, Name>,
}

impl Module {
    fn add_import(&mut self, prefix: &[String], tree: &UseTree) {
        let with = |last: &syn::Ident| [prefix, &[last.to_string()]].concat();
        match tree {
            UseTree::Path(path) => self.add_import(&with(&path.ident), &path.tree),
            UseTree::Group(group) => group.items.iter().for_each(|item| self.add_import(prefix, item)),
            UseTree::Glob(_) => self.paths.push(prefix.to_vec()),
            UseTree::Name(syn::UseName { ident }) | UseTree::Rename(syn::UseRename { ident, .. }) => {
                self.paths.push(with(ident));
                self.imports.insert(ident.to_string(), with(ident));
            }
        }
    }
}

impl Visit<'_> for Module {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add_import(&[], &item.tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.paths.push(path.segments.iter().map(|segment| segment.ident.to_string()).collect());
        syn::visit::visit_path(self, path);
    }

    fn visit_item_mod(&mut self, item: &syn::ItemMod) {
        if item.ident != "tests" {
            syn::visit::visit_item_mod(self, item);
        }
    }
}

fn read_modules(folder: &Path, name: &[String], modules: &mut BTreeMap<Name, Module>) {
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let inner = if ["lib", "mod"].contains(&stem) { name.to_vec() } else { [name, &[stem.into()]].concat() };
        if path.is_dir() {
            read_modules(&path, &inner, modules);
        } else if path.extension().unwrap() == "rs" && !["main", "internals", "tests"].contains(&stem) {
            let file = syn::parse_file(&std::fs::read_to_string(&path).unwrap()).unwrap();
            modules.entry(inner).or_default().visit_file(&file);
        }
    }
}

fn modules_in(folder: &str) -> BTreeMap<Name, Module> {
    let mut modules = BTreeMap::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder), &[], &mut modules);
    modules
}

/// The module that defines what a path names, through any re-exports. There is none for another crate's.
fn resolve(modules: &BTreeMap<Name, Module>, from: &[String], path: &[String]) -> Option<Name> {
    let child = |module: &[String], name: &String| {
        Some([module, std::slice::from_ref(name)].concat()).filter(|it| modules.contains_key(it))
    };
    let mut module = from.to_vec();
    if !["crate", "super", "self"].contains(&&*path[0]) && child(from, &path[0]).is_none() {
        return None;
    }
    for segment in path {
        match (&**segment, child(&module, segment)) {
            ("crate", _) => module.clear(),
            ("super", _) => drop(module.pop()),
            ("self", _) => {}
            (_, Some(inner)) => module = inner,
            _ => {
                return modules[&module]
                    .imports
                    .get(segment)
                    .map_or(Some(module.clone()), |it| resolve(modules, &module, it));
            }
        }
    }
    Some(module)
}

/// Between files and folders that lie side by side.
fn dependencies() -> BTreeSet<(Name, Name)> {
    let (modules, mut edges) = (modules_in("src"), BTreeSet::new());
    for (from, module) in &modules {
        for to in module.paths.iter().filter(|path| path.len() > 1).filter_map(|path| resolve(&modules, from, path)) {
            let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
            if shared < from.len().min(to.len()) {
                edges.insert((from[..=shared].to_vec(), to[..=shared].to_vec()));
            }
        }
    }
    edges
}

#[test]
fn imports_go_one_way() {
    let mut edges = dependencies();
    assert!(edges.len() > 200 && edges.contains(&(vec!["viewer".into()], vec!["api".into()])));
    let rank =
        |room: &Name| ROOMS.iter().position(|it| *it == room[0]).unwrap_or_else(|| panic!("{room:?} is no room"));
    let upward: Vec<_> = edges.iter().filter(|(from, to)| rank(from) < rank(to)).collect();
    assert!(upward.is_empty(), "{upward:?}");
    loop {
        let (users, used): (BTreeSet<_>, BTreeSet<_>) = edges.iter().cloned().unzip();
        if edges.extract_if(.., |(from, to)| !used.contains(from) || !users.contains(to)).count() == 0 {
            break;
        }
    }
    assert!(edges.is_empty(), "circles: {edges:?}");
}

#[test]
fn only_the_clients_print_exit_or_read_the_environment() {
    let modules = modules_in("src");
    let rooms_with = |words: &[&str]| -> BTreeSet<&str> {
        let says =
            |path: &Name| words.iter().any(|word| format!("::{}::", path.join("::")).contains(&format!("::{word}::")));
        modules
            .iter()
            .filter(|(_, module)| module.paths.iter().any(says))
            .map(|(name, _)| name.first().map_or("lib", String::as_str))
            .collect()
    };
    assert_eq!(rooms_with(&["stdout", "stderr", "indicatif"]), ["app"].into());
    // These panic on a closed pipe.
    assert_eq!(rooms_with(&["println", "eprint", "eprintln", "dbg"]), [].into());
    assert!(rooms_with(&["print", "say"]).is_subset(&CLIENTS.into()));
    assert_eq!(rooms_with(&["process::exit", "env::var", "env::var_os", "dirs", "ctrlc"]), ["app"].into());
    assert_eq!(rooms_with(&["clap"]), ["cli"].into());
    assert!(!rooms_with(&["ash"]).contains("stream"));
    assert_eq!(rooms_with(&["os::unix", "os::windows", "rustix", "libc", "dunce"]), ["system"].into());
}

#[test]
fn the_examples_use_only_the_public_library() {
    let paths: Vec<_> = modules_in("examples").into_values().flat_map(|module| module.paths).collect();
    let of_orogen: BTreeSet<_> = paths.iter().filter(|path| path[0] == "orogen").map(|path| &*path[1]).collect();
    assert!(of_orogen.contains("EmbeddedRenderer") && !of_orogen.contains("internals"), "{of_orogen:?}");
}

#[test]
fn the_clients_draw_through_the_public_library_and_only_they_it_and_layers_read_sources() {
    let edges = dependencies();
    let users_of = |rooms: &[&str]| -> BTreeSet<&str> {
        let across_rooms = edges.iter().filter(|(from, to)| from.len() == 1 && rooms.contains(&&*to[0]));
        across_rooms.map(|(from, _)| &*from[0]).collect()
    };
    assert_eq!(users_of(&["render", "gpu", "stream"]), ["analysis", "api", "render", "settings"].into());
    assert!(users_of(&["build"]).is_subset(&["api", "app", "cli", "layer", "viewer"].into()));
    assert!(!edges.contains(&(vec!["overlay".into()], vec!["flight".into()])));
}

#[test]
fn no_folder_has_over_20_files() {
    let modules = modules_in("src");
    let is_folder = |name: &Name| modules.keys().any(|other| other.len() > name.len() && other.starts_with(name));
    for folder in modules.keys().filter(|name| is_folder(name)) {
        let files = modules.keys().filter(|name| name.split_last().is_some_and(|(_, parent)| parent == folder));
        // With its own `mod.rs`.
        assert!(files.filter(|name| !is_folder(name)).count() < 20, "{folder:?}");
    }
}
