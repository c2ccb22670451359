//! A program written against release 1's public library, all of it. It must keep compiling and working as it stands.

use std::{
    fmt::{Debug, Display},
    panic::{RefUnwindSafe, UnwindSafe},
    path::{Path, PathBuf},
};

use clap::{Parser, ValueEnum};
use orogen::{
    BuildOptions, Camera, ColourBy, Cull, Error, HeightEncoding, ImageryCodec, Layout, Picture, Quality, RawType,
    Renderer, Result, Settings, Shading, SourceOptions, Terrain,
};

#[derive(Parser)]
struct Drawing {
    #[command(flatten)]
    settings: Settings,
}

#[derive(Parser)]
struct Building {
    #[command(flatten)]
    options: BuildOptions,
}

#[derive(Parser)]
struct Reading {
    #[command(flatten)]
    options: SourceOptions,
}

fn is_plain<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}

fn names<T: ValueEnum + Copy + Debug + Eq>(variants: &[T]) -> String {
    is_listed(variants);
    let name = |variant: &T| variant.to_possible_value().unwrap().get_name().to_owned();
    variants.iter().map(name).collect::<Vec<_>>().join(" ")
}

fn is_listed<T: ValueEnum + Eq>(variants: &[T]) {
    assert!(variants.iter().all(|variant| T::value_variants().contains(variant)));
}

fn traits() {
    fn is_error<T: std::error::Error + Display>() {}
    fn is_shared<T: Clone + Send + Sync + 'static>() {}
    fn is_sent<T: Send + 'static>() {}
    is_error::<Error>();
    is_shared::<Terrain>();
    is_sent::<Renderer>();
    is_plain::<(Error, Picture, Camera, Settings, BuildOptions, SourceOptions)>();
    is_plain::<(Cull, Shading, Quality, ColourBy, Layout, ImageryCodec, HeightEncoding, RawType)>();
    let _: fn() -> std::process::ExitCode = orogen::run_command_line;
}

fn enums() {
    use ColourBy as By;
    use RawType::*;
    use Shading::*;
    assert_eq!(names(&[Cull::None, Cull::Frustum, Cull::All]), "none frustum all");
    assert_eq!(names(&[Quality::Auto, Quality::Low, Quality::High]), "auto low high");
    assert_eq!(
        names(&[Imagery, Natural, Hypsometric, Hillshade, Slope, Mask]),
        "imagery natural hypsometric hillshade slope mask"
    );
    assert_eq!(
        names(&[By::Nothing, By::Patch, By::Level, By::Step, By::Tile, By::Error]),
        "nothing patch level step tile error"
    );
    assert_eq!(
        names(&[HeightEncoding::Band, HeightEncoding::Terrarium, HeightEncoding::TerrainRgb]),
        "band terrarium terrain-rgb"
    );
    assert_eq!(names(&[U8, U16le, U16be, I16le, I16be, F32le, F32be]), "u8 u16le u16be i16le i16be f32le f32be");
    assert_eq!(names(&[ImageryCodec::Bc1, ImageryCodec::Wavelet]), "bc1 wavelet");
    let layouts = [Layout::RowMajor, Layout::Hilbert, Layout::SimilarError, Layout::Evenness, Layout::EvennessSiblings];
    assert_eq!(names(&layouts), "row-major hilbert similar-error evenness evenness-siblings");
    assert_eq!(serde_json::to_string(&(Cull::All, Mask, ImageryCodec::Bc1)).unwrap(), r#"["all","mask","bc1"]"#);
    assert_eq!(serde_json::from_str::<ImageryCodec>("\"wavelet\"").unwrap(), ImageryCodec::Wavelet);
}

fn flags() {
    let settings = Drawing::parse_from(["host", "--size", "64x48", "--shading", "slope", "--sun", "-20,5"]).settings;
    assert_eq!((settings.size, settings.shading, settings.sun), ([64, 48], Shading::Slope, [-20.0, 5.0]));
    assert_eq!(Drawing::parse_from(["host"]).settings, Settings::default());
    assert_eq!(serde_json::to_value(Settings::default()).unwrap()["gpu_memory"], 512 << 20);
    let options = Building::parse_from(["host", "--memory", "128M", "--z-scale", "2"]).options;
    assert_eq!((options.memory, options.source.z_scale), (128 << 20, Some(2.0)));
    assert_eq!(Reading::parse_from(["host", "--raw-type", "u8"]).options.raw_type, Some(RawType::U8));
}

/// A cone from 100 m up to 500 m.
fn build(folder: &Path) -> Result<PathBuf> {
    let (source, output) = (folder.join("cone.raw"), folder.join("cone.orogen"));
    let height = |index: i32| (200 - 4 * (index % 81 - 40).abs().max((index / 81 - 30).abs())).max(0) as u16;
    std::fs::write(&source, (0..81 * 61).flat_map(|index| height(index).to_le_bytes()).collect::<Vec<_>>()).unwrap();

    let mut reading = SourceOptions::default();
    (reading.cell_size, reading.z_scale, reading.z_offset) = (Some(10.0), Some(2.0), Some(100.0));
    (reading.nodata, reading.crs, reading.band) = (Some(65535.0), None::<String>, Some(1usize));
    (reading.encoding, reading.raw_size) = (Some(HeightEncoding::Band), Some([81u32, 61]));
    reading.raw_type = Some(RawType::U16le);
    let mut options = BuildOptions::default();
    (options.max_error, options.memory, options.threads) = (0.0, 64u64 << 20, Some(1usize));
    (options.layout, options.page_bytes) = (Layout::default(), Some(4096u32));
    (options.imagery, options.imagery_codec) = (Vec::<PathBuf>::new(), ImageryCodec::default());
    (options.bands, options.imagery_crs, options.stretch_imagery) = (Vec::<usize>::new(), None::<String>, false);
    options.source = reading;
    let notes: Vec<String> = orogen::build(&[&source], &output, &options)?;
    assert!(notes.iter().any(|note| note.contains("81")), "{notes:?}");
    Ok(output)
}

fn settings() -> Settings {
    let mut it = Settings::default();
    (it.size, it.fov, it.error, it.texture_error) = ([96u32, 64], 50.0, 1.0, 1.5);
    (it.gpu_memory, it.cull, it.device, it.target_fps) = (32u64 << 20, Cull::All, None::<String>, Some(30.0));
    (it.shading, it.exaggeration, it.sun, it.haze) = (Shading::Mask, 1.0, [200.0, 30.0], 0.5);
    (it.contours, it.quality) = (Some(50.0), Quality::Low);
    (it.shadows, it.antialias, it.sea) = (Some(false), Some(false), Some(false));
    (it.colour_by, it.wireframe, it.no_prefetch, it.compressed_imagery) = (ColourBy::Nothing, false, true, false);
    (it.shaders, it.validate, it.without) = (None::<PathBuf>, true, Vec::new());
    it
}

pub fn run(folder: &Path) -> Result<(), Error> {
    traits();
    enums();
    flags();
    let terrain = Terrain::open(build(folder)?)?;
    assert_eq!((terrain.size(), terrain.height_range()), ([81, 61], [180.0, 500.0]));

    let Camera { x, y, z, heading, pitch } = terrain.overview();
    let camera = Camera::from([x, y, z, heading, pitch]);
    assert!(camera == terrain.overview() && <[f64; 5]>::from(camera)[2] == z);
    assert_eq!("1, 2,3,4,-5".parse::<Camera>()?.to_string(), "1,2,3,4,-5");

    let mut renderer = Renderer::new(&terrain.clone(), settings())?;
    let picture: Picture = renderer.render(camera)?;
    assert!(picture.size == [96, 64] && picture == renderer.render(camera)?);
    assert_eq!((picture.pixels[0], picture.pixels[32 * 96 + 48]), ([0u8; 3], [255; 3]));
    picture.save(folder.join("cone.png"))?;
    assert!(std::fs::read(folder.join("cone.png")).unwrap().starts_with(b"\x89PNG"));

    let error = Terrain::open(folder.join("none.orogen")).err().unwrap();
    assert!(error.clone().to_string().contains("none.orogen"));
    Ok(())
}
