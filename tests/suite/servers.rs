//! Servers as they really behave, and files that change while they are open.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use orogen::{
    ErrorKind,
    internals::{
        dataset::{
            Dataset,
            format::{block, header::Header, page::Page},
            verify::check_all,
        },
        util::progress::Progress,
    },
};

use crate::{
    released::released,
    support::{
        assert_says,
        dem::SMALL,
        server::{Answer, Server},
    },
};

type Habit = fn(usize) -> Answer;

const HABITS: [Habit; 9] = [
    |request| Answer::Mirror(request % 3),
    Answer::Mirror,
    |_| Answer::Bare,
    |_| Answer::NoLength,
    |_| Answer::OtherRange,
    |request| if request % 7 == 0 { Answer::Status([404, 403, 410][request / 7 % 3]) } else { Answer::Right },
    |request| if request % 7 == 0 { Answer::Flip } else { Answer::Right },
    |request| if request % 7 == 1 { Answer::IgnoreRange } else { Answer::Right },
    |request| if request % 7 == 0 { Answer::Page } else { Answer::Right },
];

fn both_formats() -> [Arc<[u8]>; 2] {
    [std::fs::read(released("v1-bc1.orogen")).unwrap().into(), SMALL.bytes.clone()]
}

#[test]
fn render_gives_the_local_picture_whatever_the_servers_habit() {
    let folder = SMALL.in_folder();
    let render = |terrain: &str| {
        folder.succeed(&format!("render {terrain} -o a.png --size 320x180 --error 0.1 --quality low --disk-cache 0"));
        folder.read("a.png")
    };
    let (local, [old, _]) = (render("t.orogen"), both_formats());
    let busy: Habit = |request| if request == 5 { Answer::Busy("Retry-After: 1") } else { Answer::Right };
    for (number, habit) in HABITS.into_iter().chain([busy]).enumerate() {
        let server = Server::start(SMALL.bytes.clone());
        server.answer(habit);
        assert!(render(&server.url) == local, "habit {number}");
        assert!(server.state().requests > 8, "too few requests to meet habit {number}");
        server.state().file = old.clone();
        check_all(&server.open(), &Progress::default(), None).unwrap();
    }
}

/// Another data set with every block in the same place, which is the hardest to tell.
fn twin_of(bytes: &Arc<[u8]>) -> Vec<u8> {
    let dataset = Dataset::from_source("original", bytes.clone()).unwrap();
    let (header, mut twin) = (Header { identity: 7, ..dataset.header().clone() }, bytes.to_vec());
    twin[..Header::length(3)].copy_from_slice(&header.encode());
    for page in dataset.pages().unwrap() {
        let stored = &mut twin[page.offset as usize..page.end() as usize];
        let payload = block::verify_checksum(stored, dataset.header().seed()).unwrap().to_vec();
        stored.copy_from_slice(&block::with_checksum(payload, header.seed()));
    }
    twin
}

#[test]
fn a_file_that_has_changed_is_never_mixed_with_the_old() {
    for (format, bytes) in (1..).zip(both_formats()) {
        for other in [twin_of(&bytes), bytes[..3000].to_vec(), [&twin_of(&bytes)[..], &[0; 99]].concat()] {
            // Format 2 needs no help from the server.
            for (habit, validator) in
                HABITS[..4].iter().map(|it| (*it, "second")).chain((format == 2).then_some((HABITS[0], "first")))
            {
                let server = Server::start(bytes.clone());
                server.answer(habit);
                let dataset = server.open();
                let page = *dataset.pages().unwrap().last().unwrap();
                server.state().file = other.clone().into();
                server.state().validator = validator;
                let error = dataset.block(page, Page::decode).err().expect("a page of the new file");
                assert_eq!(error.kind(), ErrorKind::Changed, "{error}");
                assert_says(error, &[&server.url, "changed on the server"]);
            }
        }
    }
}

#[test]
fn a_block_that_is_bad_on_the_server_is_damage() {
    let (page, mut bytes) = (SMALL.open().pages().unwrap()[9], SMALL.bytes.to_vec());
    bytes[page.offset as usize + 9] ^= 1;
    let server = Server::start(bytes.into());
    assert_says(server.open().block(page, Page::decode).err().unwrap(), &["damaged", "checksum"]);
}

#[test]
fn a_pause_that_a_server_asks_for_is_kept_or_ends_the_read() {
    let by_its_clock = "Date: Sun, 06 Nov 1994 08:49:37 GMT\r\nRetry-After: Sunday, 06-Nov-94 08:49:39 GMT";
    for (lines, least_s) in [(by_its_clock, 2), ("Retry-After: 11", 11), ("Retry-After: Sun Nov  6 08:49:37 1994", 0)] {
        let (server, start) = (Server::start(SMALL.bytes.clone()), Instant::now());
        server.answer(move |request| if request == 0 { Answer::Busy(lines) } else { Answer::Right });
        server.open();
        assert!(start.elapsed() >= Duration::from_secs(least_s), "{lines}");
    }
    let server = Server::start(SMALL.bytes.clone());
    let (dataset, page) = (server.open(), SMALL.open().pages().unwrap()[9]);
    server.answer(|_| Answer::Busy("Retry-After: 3600"));
    let before = server.state().requests;
    for error in [(); 2].map(|()| dataset.block(page, Page::decode).err().unwrap()) {
        assert!(error.kind() == ErrorKind::Unreachable && error.to_string().contains("left alone"), "{error}");
    }
    assert_eq!(server.state().requests, before + 1);
}
