//! Scenes in TOML. `docs/layers.md` specifies them.

use std::{
    collections::BTreeMap,
    ffi::OsStr,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};
use toml::Value;

use super::{
    given::Given,
    scene_choice::{LayerChoice, SceneChoice},
};
use crate::{
    LayerStyle, Result, Settings,
    error::{Context, Permission, bail, ensure, failure, without_secrets},
    settings::LOOKS,
    system,
    util::{
        choice::Choice,
        files::{extension, folder_of},
        option_value::Word,
        options::{Field, Options},
        output::OutputKind,
        text,
    },
};

const VERSION: u32 = 1;
const SHORTEST_KEY: usize = 8;
/// A folder that is so called is followed by a key.
const KEY_NAMES: [&str; 8] = ["key", "apikey", "token", "accesstoken", "auth", "secret", "guid", "signature"];
/// The parameters of a URL that say what to fetch. Any other may be a key.
const PUBLIC_PARAMETERS: [&str; 13] = [
    "service",
    "request",
    "version",
    "layer",
    "layers",
    "style",
    "styles",
    "format",
    "tilematrixset",
    "crs",
    "srs",
    "time",
    "transparent",
];

pub const SCENE: OutputKind = OutputKind {
    name: "a scene",
    recognises: |path| {
        text::read(path).is_ok_and(|text| parse(&text).is_ok_and(|it| it.camera.is_some() || !it.terrain.is_empty()))
    },
};

/// A scene as its file has it.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct TomlScene {
    version: Option<u32>,
    #[serde(default, deserialize_with = "one_or_more", skip_serializing_if = "Vec::is_empty")]
    terrain: Vec<String>,
    /// Five numbers, or the text of the flag.
    camera: Option<Value>,
    #[serde(default, deserialize_with = "one_or_more", skip_serializing_if = "Vec::is_empty")]
    overlays: Vec<String>,
    #[serde(default, deserialize_with = "one_or_more", skip_serializing_if = "Vec::is_empty")]
    hidden_overlays: Vec<String>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    reading: BTreeMap<String, Value>,
    #[serde(default)]
    settings: BTreeMap<String, Value>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    layer: Vec<TomlLayer>,
}

/// One `[[layer]]` of that file.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct TomlLayer {
    source: String,
    opacity: Option<f64>,
    ramp: Option<String>,
    range: Option<Vec<f64>>,
    shown: Option<bool>,
}

fn one_or_more<'a, D: serde::Deserializer<'a>>(from: D) -> Result<Vec<String>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "it is a path in quotes, or a list of them")]
    enum Paths {
        One(String),
        More(Vec<String>),
    }
    Ok(match Paths::deserialize(from)? {
        Paths::One(path) => vec![path],
        Paths::More(paths) => paths,
    })
}

fn parse(text: &str) -> Result<TomlScene> {
    let table: toml::Table = text::from_toml(text)?;
    let version = table.get("version").and_then(Value::as_integer).unwrap_or(VERSION.into());
    ensure!(
        version == i64::from(VERSION),
        "it is a scene of version {version}, and this Orogen reads up to version {VERSION}"
    );
    ensure!(!table.contains_key("key"), "it is a flight, not a scene");
    ensure!(!table.is_empty(), "it is empty");
    ensure!(
        table.get("layer").is_none_or(Value::is_array),
        "each layer starts with [[layer]], in two pairs of brackets"
    );
    text::from_toml(text)
}

/// Whether it is a TOML file, and no flight.
pub fn is_scene(path: &Path) -> bool {
    let table = || text::read(path).and_then(|text| text::from_toml::<toml::Table>(&text));
    extension(path) == "toml"
        && table()
            .is_ok_and(|table| ["terrain", "camera", "layer", "settings"].iter().any(|key| table.contains_key(*key)))
}

/// A scene says how a place looks. What it runs on, and which shaders, is not for a file that may have been sent.
fn is_kept(field: &Field<Settings>) -> bool {
    field.flag.heading == Some(LOOKS) || ["size", "fov", "roll", "error", "texture_error"].contains(&field.name)
}

/// As a flag would take it.
fn word_of(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => items.iter().map(word_of).collect::<Vec<_>>().join(","),
        Value::Datetime(moment) => moment.to_string(),
        other => other.to_string(),
    }
}

fn set_all<O: Options>(
    options: &mut O,
    table: &BTreeMap<String, Value>,
    is_kept: fn(&Field<O>) -> bool,
    given: &[&str],
) -> Result<()> {
    for (name, value) in table {
        let is_named = |field: &&Field<O>| is_kept(field) && field.flag_name() == name.replace('_', "-");
        let Some(field) = O::fields().iter().find(is_named) else {
            bail!("a scene has no setting {}", text::quoted(name))
        };
        let is_overridden = given.contains(&field.name) || field.name == "time" && given.contains(&"sun");
        if !is_overridden {
            field.set(options, OsStr::new(&word_of(value))).about(name)?;
        }
    }
    Ok(())
}

fn table_of<O: Options>(options: &O, is_kept: impl Fn(&Field<O>) -> bool) -> BTreeMap<String, Value> {
    let entry = |field: &Field<O>| {
        let text = (field.value)(options).text()?;
        let number =
            (field.value)(options).number().map(|number| text.parse().map_or(Value::Float(number), Value::Integer));
        Some((field.flag_name(), number.unwrap_or(Value::String(text))))
    };
    O::fields().iter().filter(|field| is_kept(field)).filter_map(entry).collect()
}

/// Whether it is a name on a disk, and not a URL or an address of GDAL's.
fn is_local(name: &str) -> bool {
    #[cfg(feature = "gdal")]
    if crate::geo::gdal::network::is_remote(name) || crate::geo::gdal::network::share_of(Path::new(name)).is_some() {
        return false;
    }
    !name.contains("://")
}

impl SceneChoice {
    /// Puts a file's scene under this one: the settings that were `given` stay, as do a terrain and a camera, and the
    /// overlays and layers lie on top. The file may name servers only with `allows_urls`.
    pub fn over_file(mut self, path: &Path, given: &[&str], allows_urls: bool) -> Result<Self> {
        let located = |name: &String| match name {
            _ if is_local(name) => {
                Ok(Some(folder_of(path).join(name)).filter(|it| name != "earth" || it.exists()).unwrap_or(name.into()))
            }
            _ if allows_urls => Ok(PathBuf::from(name)),
            _ => Err(failure!(InvalidArgument => "it would contact {}", without_secrets(name))
                .for_lack_of(Permission::Network)),
        };
        let layer = |it: &TomlLayer| {
            let ramp = it.ramp.as_ref().map(|name| Word::parse(OsStr::new(name)).about("ramp")).transpose()?;
            let range = it
                .range
                .as_deref()
                .map(|range| range.try_into().map_err(|_| failure!("a range is [low, high]")))
                .transpose()?;
            let style = LayerStyle { opacity: it.opacity.unwrap_or(1.0), ramp, range };
            style.check()?;
            Ok(LayerChoice { source: located(&it.source)?, style, is_shown: it.shown.unwrap_or(true) })
        };
        let mut read = || {
            let mut file = parse(&text::read(path)?)?;
            set_all(&mut self.settings, &file.settings, is_kept, given)?;
            if self.terrain.is_empty() {
                self.terrain = file.terrain.iter().map(located).collect::<Result<_>>()?;
                let streams = file.reading.remove("stream").map(|it| <bool as Word>::parse(OsStr::new(&word_of(&it))));
                self.reading.streams |= streams.transpose().about("stream")?.unwrap_or(false);
                #[cfg(feature = "gdal")]
                set_all(&mut self.reading.source, &file.reading, |_| true, given)?;
            }
            let camera = file.camera.map(|value| Given::camera(&word_of(&value)));
            self.camera = self.camera.or(camera.transpose().about("camera")?);
            self.overlays.splice(..0, file.overlays.iter().map(located).collect::<Result<Vec<_>>>()?);
            self.hidden_overlays = file.hidden_overlays.iter().map(located).collect::<Result<_>>()?;
            self.layers.splice(..0, file.layer.iter().map(layer).collect::<Result<Vec<_>>>()?);
            self.settings.check()
        };
        read().in_file(path).map(|()| self)
    }

    /// Those that a file of it would hold, as it would hold them.
    pub fn saved_urls(&self) -> Vec<String> {
        let layers = self.layers.iter().map(|layer| &layer.source);
        let locations = self.terrain.iter().chain(layers).chain(&self.overlays).chain(&self.hidden_overlays);
        locations.filter_map(|location| location.to_str()).filter(|name| !is_local(name)).map(public_part).collect()
    }

    /// The text of a file at `path`, and whether a URL has lost what may be a secret.
    pub fn to_toml(&self, path: &Path) -> Result<(String, bool)> {
        let (folder, has_cut) = (system::canonicalize(folder_of(path)).in_file(path)?, std::cell::Cell::new(false));
        let name = |location: &PathBuf| {
            let text = location
                .to_str()
                .ok_or_else(|| failure!("{}: a scene holds only names in Unicode", location.display()))?;
            if !is_local(text) || text == "earth" && !location.exists() {
                let public = public_part(text);
                has_cut.set(has_cut.get() || public != text);
                return Ok(public);
            }
            ensure!(
                location.exists() || !text.contains('='),
                "a scene holds no connection to a database, which may have a password"
            );
            // What lies in the scene's folder may move with it.
            let here = system::canonicalize(Path::new(".")).in_file(location)?;
            let whole: PathBuf = here.join(location).components().collect();
            Ok(whole.strip_prefix(&folder).unwrap_or(&whole).to_string_lossy().into_owned())
        };
        let layer = |LayerChoice { source, style, is_shown }: &LayerChoice| {
            let (ramp, range) = (style.ramp.map(|ramp| ramp.name().into()), style.range.map(Vec::from));
            Ok(TomlLayer {
                source: name(source)?,
                opacity: Some(style.opacity),
                ramp,
                range,
                shown: (!is_shown).then_some(false),
            })
        };
        let reading = self.reading.streams.then(|| ("stream".into(), true.into())).into_iter();
        #[cfg(feature = "gdal")]
        let reading = reading.chain(table_of(&self.reading.source, |field| {
            (field.value)(&self.reading.source).text() != (field.value)(&Default::default()).text()
        }));
        let file = TomlScene {
            version: Some(VERSION),
            terrain: self.terrain.iter().map(name).collect::<Result<_>>()?,
            camera: self.camera.map(|it| <[f64; 5]>::from(it.value).to_vec().into()),
            overlays: self.overlays.iter().map(name).collect::<Result<_>>()?,
            hidden_overlays: self.hidden_overlays.iter().map(name).collect::<Result<_>>()?,
            reading: reading.collect(),
            settings: table_of(&self.settings, is_kept),
            layer: self.layers.iter().map(layer).collect::<Result<_>>()?,
        };
        Ok((toml::to_string(&file).expect("a scene is plain data"), has_cut.get()))
    }
}

/// Names are words and numbers. A key changes between digits, capitals and small letters at random, or is long and unlike a word.
fn looks_random(folder: &str) -> bool {
    let is_random = |part: &str| {
        let kinds: Vec<[bool; 2]> = part.bytes().map(|it| [it.is_ascii_digit(), it.is_ascii_uppercase()]).collect();
        let starts_word = |pair: &[[bool; 2]]| pair == [[false, true], [false, false]];
        let changes = kinds.windows(2).filter(|pair| pair[0] != pair[1] && !starts_word(pair)).count();
        let vowels = part.bytes().filter(|it| b"aeiouy".contains(&it.to_ascii_lowercase())).count();
        part.len() >= SHORTEST_KEY && changes >= (part.len() / 4).max(3)
            || part.len() > 2 * SHORTEST_KEY + 2 && part.bytes().any(|it| it.is_ascii_digit())
            || part.len() >= 2 * SHORTEST_KEY
                && (4 * vowels < part.len() || part.bytes().all(|it| it.is_ascii_hexdigit()))
    };
    let is_uuid = folder.len() >= 32 && folder.bytes().all(|it| it.is_ascii_hexdigit() || it == b'-');
    !folder.contains('{') && (is_uuid || folder.split(['-', '_', '.', ':', '@', '%']).any(is_random))
}

fn may_be_key(folder: &str, parent: &str) -> bool {
    let names_key = |word: &str| KEY_NAMES.contains(&&*word.to_lowercase().replace(['-', '_'], ""));
    looks_random(folder)
        || names_key(parent) && !folder.contains('{')
        || folder.split_once('=').is_some_and(|it| names_key(it.0))
}

/// A URL without its login or any folder that looks like a key, and with only the parameters that say what to fetch.
fn public_part(url: &str) -> String {
    let (address, query) = url.split_once('?').unwrap_or((url, ""));
    let is_public = |parameter: &&str| {
        let (name, value) = parameter.split_once('=').unwrap_or_default();
        value.contains('{') || PUBLIC_PARAMETERS.contains(&&*name.to_lowercase())
    };
    let kept: Vec<&str> = query.split('&').filter(is_public).collect();
    let address = crate::error::without_logins(address);
    let given: Vec<&str> = address.split('/').collect();
    let mut parts = given.clone();
    // The scheme and the host come first. A name with an extension comes last, or else one more folder.
    let folders = given.len() - usize::from(given[given.len() - 1].contains('.'));
    (3..folders).filter(|&at| may_be_key(given[at], given[at - 1])).for_each(|at| parts[at] = "KEY");
    [parts.join("/"), if kept.is_empty() { String::new() } else { format!("?{}", kept.join("&")) }].concat()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_url_is_saved_without_what_may_be_a_secret() {
        for (url, saved) in [
            ("https://me:s3cret@host/a.tif?X-Amz-Signature=s3cret", "https://host/a.tif"),
            ("https://host/t?k=s3cret&LAYER=ortho&z={z}&s3cret", "https://host/t?LAYER=ortho&z={z}"),
            ("http://host:81/v1/{z}/{x}/{y}.png", "http://host:81/v1/{z}/{x}/{y}.png"),
            ("https://host/v1/3f9Kq27xZb81LmT4ppa0/{z}/{x}/{y}.png", "https://host/v1/KEY/{z}/{x}/{y}.png"),
            ("https://host/0b7e11c2-55aa-4c1e-9d3f-7a1b2c3d4e5f/a.tif", "https://host/KEY/a.tif"),
            ("https://host/ortho-2024-spring-10cm/a.tif", "https://host/ortho-2024-spring-10cm/a.tif"),
            ("https://host/wmts/3f9Kq27xZb81LmT4ppa0?LAYER=ortho", "https://host/wmts/KEY?LAYER=ortho"),
            ("https://host/services/WMTSServer", "https://host/services/WMTSServer"),
        ] {
            assert_eq!(super::public_part(url), saved);
        }
        for key in [
            "x7Kp2mQ9",
            "a3f9c2e81b",
            "qWeRtZpLmKxV",
            "zkqpwhxtrvnmbdlc",
            "aeqouwiza7ukeyoxiaba",
            "api_key/opensesame",
            "token=opensesame",
        ] {
            let saved = super::public_part(&format!("https://host/{key}/{{z}}/{{x}}/{{y}}.png"));
            assert!(saved.contains("/KEY/{z}") && !saved.contains(key), "{saved}");
        }
        for name in [
            "WorldElevation3D",
            "GoogleMapsCompatible_Level9",
            "bmaporthofoto30cm/normal/google3857",
            "default028mm",
            "Copernicus_DSM_COG_10_N46_00_W122_00_DEM",
            "S2A_33UUP_20200101_0_L2A",
            "n46w122",
            "EPSG:3857",
        ] {
            let url = format!("https://host/{name}/a.tif");
            assert_eq!(super::public_part(&url), url);
        }
    }
}
