//! XML as programs write it, within limits.

use roxmltree::{Document, Node, ParsingOptions};

use super::text::Lines;
use crate::error::{Context, Result, ensure};

/// The parser recurses, so deep nesting would overflow its stack.
const MAX_DEPTH: usize = 64;
/// The parser compares each with all before it.
const MAX_ATTRIBUTES: usize = 1000;
const MAX_UNDECLARED_PREFIXES: usize = 8;

/// The offset of a tag's `>`. One within quotes is none.
fn end_of_tag(tag: &str) -> usize {
    let mut quote = None;
    let ends = |byte: u8| {
        match (quote, byte) {
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
        quote.is_none() && byte == b'>'
    };
    tag.bytes().position(ends).unwrap_or(tag.len())
}

/// Checks the limits, and returns where the root's name ends.
fn scan(text: &str) -> Result<usize> {
    let (mut depth, mut rest, mut root) = (0usize, text, None);
    while let Some((_, tag)) = rest.split_once('<') {
        ensure!(!tag.starts_with("!ENTITY"), "it declares entities, which can make a small file vast");
        let skipped = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>"), ("!", "!")];
        if let Some((_, end)) = skipped.into_iter().find(|(start, _)| tag.starts_with(start)) {
            rest = tag.split_once(end).map_or("", |(_, after)| after);
            continue;
        }
        let inside;
        (inside, rest) = tag.split_at(end_of_tag(tag));
        root.get_or_insert(text.len() - tag.len() + inside.find([' ', '\t', '\n', '/']).unwrap_or(inside.len()));
        depth =
            if inside.starts_with('/') { depth.saturating_sub(1) } else { depth + usize::from(!inside.ends_with('/')) };
        ensure!(depth < MAX_DEPTH, "its elements nest too deeply: {MAX_DEPTH} levels or more");
        ensure!(inside.matches('=').count() <= MAX_ATTRIBUTES, "an element has over {MAX_ATTRIBUTES} attributes");
    }
    Ok(root.unwrap_or(0))
}

/// A parsed file.
pub struct Xml<'a> {
    pub root: Node<'a, 'a>,
    lines: Lines,
    /// The blank ones that were left out before it.
    lines_before: usize,
}

impl Xml<'_> {
    pub fn line_of(&self, node: Node) -> usize {
        self.lines_before + self.lines.at(node.range().start)
    }
}

/// Forgives blank lines before the declaration, and prefixes that nothing declares.
pub fn read<T>(text: &str, read: impl FnOnce(&Xml) -> Result<T>) -> Result<T> {
    let (mut mended, mut prefixes) = (text.trim_start().to_owned(), 0);
    let (root_name_end, lines_before) = (scan(&mended)?, text[..text.len() - mended.len()].matches('\n').count());
    loop {
        match Document::parse_with_options(&mended, ParsingOptions { allow_dtd: true, ..ParsingOptions::default() }) {
            Err(roxmltree::Error::UnknownNamespace(prefix, _)) if prefixes < MAX_UNDECLARED_PREFIXES => {
                mended.insert_str(root_name_end, &format!(" xmlns:{prefix}='{prefix}'"));
                prefixes += 1;
            }
            document => {
                let document = document.about("it is not well-formed XML (at line:column)")?;
                return read(&Xml { root: document.root_element(), lines: Lines::of(&mended), lines_before });
            }
        }
    }
}

/// The elements at or below a node that have a name, in any namespace. One within another is left out, or a search
/// within each would visit it many times.
pub fn all<'a>(node: Node<'a, 'a>, name: &'static str) -> impl Iterator<Item = Node<'a, 'a>> {
    let mut end = 0;
    node.descendants().filter(move |node| {
        let is_found = node.tag_name().name() == name && node.range().start >= end;
        end = if is_found { node.range().end } else { end };
        is_found
    })
}

/// The text of a child, unless it is blank.
pub fn child_text<'a>(node: Node<'a, 'a>, name: &str) -> Option<&'a str> {
    let child = node.children().find(|child| child.tag_name().name() == name)?;
    child.text().map(str::trim).filter(|text| !text.is_empty())
}
