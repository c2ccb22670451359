//! Builds a data set and takes a picture of it: `cargo run --example embed -- [DEM [OUT.png]]`.

use orogen::{BuildOptions, Camera, Renderer, Settings, Terrain};

fn main() -> orogen::Result<()> {
    let mut arguments = std::env::args().skip(1);
    let source = arguments.next().unwrap_or(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/elk-mountains.tif").into());
    let picture = arguments.next().unwrap_or("embed.png".into());
    let dataset = format!("{picture}.orogen");

    let mut options = BuildOptions::default();
    options.max_error = 0.25;
    for note in orogen::build(&[source], &dataset, &options)? {
        eprintln!("{note}");
    }

    let terrain = Terrain::open(&dataset)?;
    let mut settings = Settings::default();
    settings.size = [1600, 900];
    settings.sun = [250.0, 20.0];

    let camera = Camera { heading: 5.0, ..terrain.overview() };
    Renderer::new(&terrain, settings)?.render(camera)?.save(&picture)?;
    println!("wrote {dataset} and {picture}");
    Ok(())
}
