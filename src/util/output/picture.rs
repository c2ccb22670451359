//! A finished picture in memory.

use std::{borrow::Cow, io::Cursor, path::Path};

use image::{
    ExtendedColorType::{Rgb8, Rgba8},
    ImageDecoder, ImageEncoder, ImageReader, codecs,
};
use tiff::tags::Tag;

use super::{
    Output, OutputKind,
    georeference::{is_georeferenced, tiff_software},
};
use crate::{
    error::{Context, Result, bail, ensure},
    util::files,
};

const JPEG_QUALITY: u8 = 92;
/// It tells our pictures with alpha from logos and screenshots.
const SOFTWARE: &str = "Orogen";

pub const PICTURE: OutputKind = OutputKind { name: "a rendered picture", recognises: is_rendered_picture };

/// Heightmaps are grey or have 16 bits, maps have a georeference, and photographs have Exif data.
fn is_rendered_picture(path: &Path) -> bool {
    let decoder = ImageReader::open(path).and_then(ImageReader::with_guessed_format).map(ImageReader::into_decoder);
    let Ok(Ok(mut decoder)) = decoder else { return false };
    let is_signed = || {
        tiff_software(path).is_some_and(|it| it == SOFTWARE)
            || files::first_text_of(path).contains(&format!("Software\0{SOFTWARE}"))
    };
    let colours = decoder.original_color_type();
    (colours == Rgb8 || colours == Rgba8 && is_signed())
        && matches!(decoder.exif_metadata(), Ok(None))
        && !is_georeferenced(path)
}

/// From colours that are weighted by their alpha to straight ones.
pub fn unweighted(pixel @ [.., alpha]: [u8; 4]) -> [u8; 4] {
    let straight =
        |value: u8| ((u32::from(value) * 255 + u32::from(alpha) / 2) / u32::from(alpha.max(1))).min(255) as u8;
    if alpha == 255 { pixel } else { [straight(pixel[0]), straight(pixel[1]), straight(pixel[2]), alpha] }
}

/// How a picture is stored.
#[derive(Clone, Copy)]
pub enum Format {
    Png,
    Jpeg,
    Tiff,
    WebP,
    Bmp,
    Ppm,
}

impl Format {
    /// PNG, unless the extension is another format's.
    pub fn of(path: &Path, has_alpha: bool) -> Result<Self> {
        let format = match &*files::extension(path) {
            "jpg" | "jpeg" | "jpe" | "jfif" => Self::Jpeg,
            "tif" | "tiff" => Self::Tiff,
            "webp" => Self::WebP,
            "bmp" => Self::Bmp,
            "ppm" | "pnm" => Self::Ppm,
            other @ ("gif" | "avif" | "heic" | "heif" | "jxl" | "jp2" | "exr" | "hdr" | "tga" | "dds" | "ktx"
            | "ktx2" | "qoi" | "ico" | "psd" | "pgm" | "pbm" | "svg" | "pdf" | "eps" | "mp4" | "mov"
            | "webm") => bail!(
                InvalidArgument => "{}: a picture cannot be a .{other}. Name it .png, .jpg, .tif, .webp, .bmp or .ppm",
                path.display()
            ),
            _ => Self::Png,
        };
        ensure!(!has_alpha || matches!(format, Self::Png | Self::Tiff), InvalidArgument => "{}: a transparent picture is a .png or a .tif", path.display());
        Ok(format)
    }
}

/// A rendered picture.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Picture {
    /// Its width and height in pixels.
    pub size: [u32; 2],
    /// Red, green and blue in sRGB, row by row from the top.
    pub pixels: Vec<[u8; 3]>,
    /// Each pixel's opacity, if the [background](crate::Settings::background) is transparent. The colours are not weighted by it.
    pub alpha: Option<Vec<u8>>,
}

impl Picture {
    pub(crate) fn new(size: [u32; 2], pixels: Vec<[u8; 3]>) -> Self {
        Self { size, pixels, alpha: None }
    }

    /// From colours that are weighted by their alpha.
    pub(crate) fn with_alpha(size: [u32; 2], weighted: &[[u8; 4]]) -> Self {
        let pixels = weighted.iter().map(|&pixel| unweighted(pixel)).map(|[red, green, blue, _]| [red, green, blue]);
        Self { size, pixels: pixels.collect(), alpha: Some(weighted.iter().map(|pixel| pixel[3]).collect()) }
    }

    /// Three bytes a pixel, or four with alpha.
    fn bytes(&self) -> Cow<'_, [u8]> {
        let Some(alpha) = &self.alpha else { return self.pixels.as_flattened().into() };
        self.pixels.iter().zip(alpha).flat_map(|(&[red, green, blue], &alpha)| [red, green, blue, alpha]).collect()
    }

    fn tiff_with_alpha(&self, file: &mut Cursor<Vec<u8>>) -> tiff::TiffResult<()> {
        const STRAIGHT_ALPHA: u16 = 2;
        let mut encoder = tiff::encoder::TiffEncoder::new(file)?;
        let mut image = encoder.new_image::<tiff::encoder::colortype::RGBA8>(self.size[0], self.size[1])?;
        image.encoder().write_tag(Tag::Software, SOFTWARE)?;
        image.encoder().write_tag(Tag::ExtraSamples, STRAIGHT_ALPHA)?;
        image.write_data(&self.bytes())
    }

    pub(crate) fn png(&self) -> Result<Vec<u8>> {
        self.png_with(png::Compression::default())
    }

    pub(crate) fn png_with(&self, compression: png::Compression) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size[0], self.size[1]);
        encoder.set_compression(compression);
        encoder.set_color(png::ColorType::Rgb);
        if self.alpha.is_some() {
            encoder.set_color(png::ColorType::Rgba);
            encoder.add_text_chunk("Software".into(), SOFTWARE.into()).about("encoding the picture")?;
        }
        encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
        let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(&self.bytes()));
        written.about("encoding the picture").map(|()| bytes)
    }

    pub(crate) fn encode(&self, format: Format) -> Result<Vec<u8>> {
        let (mut file, pixels, [width, height]) = (Cursor::new(Vec::new()), self.pixels.as_flattened(), self.size);
        let ppm = codecs::pnm::PnmSubtype::Pixmap(codecs::pnm::SampleEncoding::Binary);
        let written = match format {
            Format::Png => return self.png(),
            Format::Tiff if self.alpha.is_some() => {
                return self.tiff_with_alpha(&mut file).about("encoding the picture").map(|()| file.into_inner());
            }
            Format::Jpeg => codecs::jpeg::JpegEncoder::new_with_quality(&mut file, JPEG_QUALITY)
                .write_image(pixels, width, height, Rgb8),
            Format::Tiff => codecs::tiff::TiffEncoder::new(&mut file).write_image(pixels, width, height, Rgb8),
            Format::WebP => codecs::webp::WebPEncoder::new_lossless(&mut file).write_image(pixels, width, height, Rgb8),
            Format::Bmp => codecs::bmp::BmpEncoder::new(&mut file).write_image(pixels, width, height, Rgb8),
            Format::Ppm => {
                codecs::pnm::PnmEncoder::new(&mut file).with_subtype(ppm).write_image(pixels, width, height, Rgb8)
            }
        };
        written.about("encoding the picture").map(|()| file.into_inner())
    }

    /// Writes a file, whole or not at all. It is JPEG, TIFF, WebP, BMP or PPM if its extension says so, and else PNG.
    ///
    /// It [replaces](crate#files) only another such picture: never a map, a heightmap or a photograph.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.write(PICTURE.at(path.as_ref()))
    }

    pub(crate) fn write(&self, output: Output) -> Result<()> {
        output.write(&self.encode(Format::of(output.path, self.alpha.is_some())?).in_file(output.path)?)
    }
}
