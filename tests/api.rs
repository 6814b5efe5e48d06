//! The public library against its snapshot. A line that leaves the snapshot, or changes, breaks
//! somebody's program.
//!
//! `LONGERON_UPDATE_SNAPSHOTS=1` rewrites this snapshot and that of the flags. The builder's
//! operators come from macros, which this does not expand; `brute_force/builder.rs` uses them.

use std::collections::BTreeSet;
use std::path::Path;
use std::{env, fs};

use quote::ToTokens;
use syn::{Attribute, Fields, ImplItem, Item, TraitItem, Visibility};

fn text(tokens: impl ToTokens) -> String {
    let tight = [
        (" :: ", "::"),
        (" < ", "<"),
        (" >", ">"),
        (" (", "("),
        (" ,", ","),
        (" :", ":"),
        ("& ", "&"),
    ];
    tight.iter().fold(
        tokens.to_token_stream().to_string(),
        |text, (loose, tight)| text.replace(loose, tight),
    )
}

fn is_public(visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_))
}

fn promises(attributes: &[Attribute]) -> String {
    let kept = attributes
        .iter()
        .filter(|it| it.path().is_ident("derive") || it.path().is_ident("non_exhaustive"));
    kept.map(|it| format!(" #[{}]", text(&it.meta))).collect()
}

fn fields(fields: &Fields, are_public: bool) -> impl Iterator<Item = String> {
    fields
        .iter()
        .zip(0..)
        .map(move |(field, position)| match &field.ident {
            _ if !are_public && !is_public(&field.vis) => "has private fields".to_owned(),
            Some(name) => format!("{name}: {}", text(&field.ty)),
            None => format!("{position}: {}", text(&field.ty)),
        })
}

fn signature(signature: &syn::Signature) -> String {
    let types = signature.inputs.iter().map(|input| match input {
        syn::FnArg::Receiver(receiver) => text(&receiver.ty),
        syn::FnArg::Typed(argument) => text(&argument.ty),
    });
    let generics = text(&signature.generics);
    let types = types.collect::<Vec<_>>().join(", ");
    format!(
        "fn {}{generics}({types}) {}",
        signature.ident,
        text(&signature.output)
    )
}

/// Pairs of a name and what is promised of it.
fn describe(item: &Item) -> Vec<(String, String)> {
    let of = |name: &dyn ToTokens, lines: Vec<String>| {
        lines.into_iter().map(|line| (text(name), line)).collect()
    };
    match item {
        Item::Struct(it) if is_public(&it.vis) => of(
            &it.ident,
            fields(&it.fields, false)
                .chain([format!("struct{}", promises(&it.attrs))])
                .collect(),
        ),
        Item::Enum(it) if is_public(&it.vis) => {
            let variants = it.variants.iter().map(|variant| {
                let fields: Vec<_> = fields(&variant.fields, true).collect();
                format!(
                    "{}({}){}",
                    variant.ident,
                    fields.join(", "),
                    promises(&variant.attrs)
                )
            });
            of(
                &it.ident,
                variants
                    .chain([format!("enum{}", promises(&it.attrs))])
                    .collect(),
            )
        }
        Item::Trait(it) if is_public(&it.vis) => {
            let methods = it.items.iter().map(|item| match item {
                TraitItem::Fn(it) => {
                    signature(&it.sig)
                        + if it.default.is_some() {
                            " is optional"
                        } else {
                            ""
                        }
                }
                other => text(other),
            });
            of(
                &it.ident,
                methods
                    .chain([format!("trait: {}", text(&it.supertraits))])
                    .collect(),
            )
        }
        Item::Impl(it) => {
            let name = text(&it.self_ty).split('<').next().unwrap().to_owned();
            let methods = it.items.iter().filter_map(|item| match item {
                ImplItem::Fn(method) if is_public(&method.vis) => Some(signature(&method.sig)),
                _ => None,
            });
            let traits = it
                .trait_
                .iter()
                .map(|(_, path, _)| format!("impl {}", text(path)));
            methods
                .chain(traits)
                .map(|line| (name.clone(), line))
                .collect()
        }
        Item::Fn(it) if is_public(&it.vis) => of(&it.sig.ident, vec![signature(&it.sig)]),
        Item::Type(it) if is_public(&it.vis) => {
            of(&it.ident, vec![format!("type = {}", text(&it.ty))])
        }
        _ => Vec::new(),
    }
}

/// The module's own items, then those of the private modules below it.
fn items(file: &Path) -> (Vec<Item>, Vec<Item>) {
    let own = syn::parse_file(&fs::read_to_string(file).unwrap())
        .unwrap()
        .items;
    let mut below = Vec::new();
    for item in &own {
        if let Item::Mod(module) = item
            && module.content.is_none()
        {
            let path = file.with_file_name(module.ident.to_string());
            let (inner, deeper) = items(&if path.is_dir() {
                path.join("mod.rs")
            } else {
                path.with_extension("rs")
            });
            below.extend(inner.into_iter().chain(deeper));
        }
    }
    (own, below)
}

#[test]
fn the_library_is_as_its_snapshot() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut lines = BTreeSet::new();
    for (module, file) in [
        ("", "lib.rs"),
        ("build::", "build/mod.rs"),
        ("theory::", "theory/mod.rs"),
    ] {
        let (own, below) = items(&root.join("src").join(file));
        let exported = own.iter().flat_map(|item| match item {
            Item::Use(it) if is_public(&it.vis) => text(&it.tree)
                .rsplit("::")
                .next()
                .unwrap()
                .split(|c: char| !c.is_alphanumeric())
                .map(str::to_owned)
                .collect(),
            Item::Mod(it) if is_public(&it.vis) => {
                lines.insert(format!("{module}{}: mod", it.ident));
                Vec::new()
            }
            Item::Impl(_) => Vec::new(),
            item => describe(item).into_iter().map(|(name, _)| name).collect(),
        });
        let exported: BTreeSet<_> = exported.collect();
        let described = own
            .iter()
            .chain(&below)
            .flat_map(describe)
            .filter(|(name, _)| exported.contains(name));
        lines.extend(described.map(|(name, line)| format!("{module}{name}: {}", line.trim_end())));
    }
    let path = root.join("tests/snapshots/library.txt");
    let present = lines.iter().map(|line| line.clone() + "\n");
    if env::var_os("LONGERON_UPDATE_SNAPSHOTS").is_some() {
        fs::write(&path, present.collect::<String>()).unwrap();
    }
    let promised: BTreeSet<_> = fs::read_to_string(path)
        .unwrap()
        .lines()
        .map(str::to_owned)
        .collect();
    let gone: Vec<_> = promised.difference(&lines).collect();
    let new: Vec<_> = lines.difference(&promised).collect();
    assert!(
        gone.is_empty() && new.is_empty(),
        "gone: {gone:#?}\nnew: {new:#?}"
    );
    let leak = lines.iter().find(|line| {
        ["longeron_", "frontends::", "inner::", "model::"]
            .iter()
            .any(|it| line.contains(it))
    });
    assert_eq!(leak, None);
}
