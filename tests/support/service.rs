//! The built program as a running service, on the real clock and on ports that the system chooses.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant, SystemTime};

use serde_json::Value;

use super::report::vrp_list;
use super::{Cast, HOUR, Story, Via, Vrps};

/// Only a failing test waits this long.
pub const PATIENCE: Duration = Duration::from_secs(90);
pub const ANY_PORT: &str = "127.0.0.1:0";

pub fn wall_clock() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs().try_into().unwrap()
}

impl Story {
    /// The standard world, reissued an hour ago by the real clock. If it is to change while a service scans it, tell
    /// it over RRDP: a mirror changes file by file, and a scan could see half of a change.
    pub fn live(via: Via) -> (Story, Cast) {
        let (mut story, mut cast) = Story::unscanned(via);
        let world = &mut story.world;
        world.now = wall_clock() - HOUR;
        let Cast { roa, roa6, pair, gbr, aspa, router, branch_roa, bystander_roa, .. } = &mut cast;
        let mut named = [roa, roa6, pair, gbr, aspa, router, branch_roa, bystander_roa];
        for ca in world.cas() {
            let certificates = Vec::from_iter(world.children(ca).into_iter().map(|child| world[child].uri.clone()));
            let objects = world[ca].objects.values().filter(|object| !certificates.contains(&object.uri));
            for old in Vec::from_iter(objects.cloned()) {
                let new = world.renew(&old);
                named.iter_mut().filter(|it| it.uri == old.uri).for_each(|it| **it = new.clone());
            }
        }
        world.cas().into_iter().for_each(|ca| drop(world.certify(ca)));
        world.publish_all();
        (story, cast)
    }

    /// Serves the world as it is, and gives the flags that scan it by the real clock. Its own moves on by a second.
    pub fn stage_live(&mut self) -> Vec<String> {
        let now = self.world.now;
        let mut flags = self.stage();
        self.world.now = now + 1;
        let time = flags.iter().position(|flag| flag == "--time").expect("a staged story has a time");
        flags.drain(time..time + 2);
        flags
    }

    /// `serve` for the world as it is, with these further flags; not yet started.
    pub fn serve_command(&mut self, flags: &[&str]) -> Command {
        let mut command = self.witness.command(&["serve"]);
        command.args(self.stage_live()).args(flags);
        command
    }

    /// Starts `serve`, and waits until it has data.
    #[track_caller]
    pub fn serve(&mut self, flags: &[&str]) -> Service {
        let service = Service::start(self.serve_command(flags));
        service.until("it is ready", || (service.get("/readyz").status == 200).then_some(()));
        service
    }
}

/// For a program that cannot choose a port itself.
pub fn free_address() -> SocketAddr {
    std::net::TcpListener::bind(ANY_PORT).unwrap().local_addr().unwrap()
}

/// By HTTP/1.0, so that the answer comes in one piece. Each line of `headers` has its line ending.
#[track_caller]
pub fn http(address: SocketAddr, method: &str, path: &str, headers: &str, body: &str) -> Response {
    let mut stream = TcpStream::connect(address).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    let content = format!("Content-Type: application/json\r\nContent-Length: {}\r\n\r\n{body}", body.len());
    stream.write_all(format!("{method} {path} HTTP/1.0\r\nHost: localhost\r\n{headers}{content}").as_bytes()).unwrap();
    Response::read(&mut stream)
}

/// Killed when dropped.
pub struct Service {
    child: Child,
    log: Arc<Mutex<Vec<String>>>,
    reader: JoinHandle<()>,
}

impl Service {
    /// Unless its flags say otherwise, it takes free ports, logs JSON and scans five times a second.
    #[track_caller]
    pub fn start(mut command: Command) -> Service {
        let defaults = [("HTTP", ANY_PORT), ("RTR", ANY_PORT), ("LOG_FORMAT", "json"), ("INTERVAL", "200ms")];
        command.envs(defaults.map(|(name, value)| (format!("RPKI_WITNESS_{name}"), value)));
        let service = Service::spawn(command);
        service.address("http");
        service
    }

    /// Runs the command just as it is, and waits for nothing.
    pub fn spawn(mut command: Command) -> Service {
        let mut child = command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        let (lines, log) = (BufReader::new(child.stderr.take().unwrap()).lines(), Arc::<Mutex<Vec<_>>>::default());
        let shared = log.clone();
        let reader = std::thread::spawn(move || lines.for_each(|line| shared.lock().unwrap().push(line.unwrap())));
        Service { child, log, reader }
    }

    /// Asks until there is an answer, or fails with the log.
    #[track_caller]
    pub fn until<T>(&self, what: &str, mut answer: impl FnMut() -> Option<T>) -> T {
        let start = Instant::now();
        loop {
            let hopeless = self.has_ended() || start.elapsed() > PATIENCE;
            if let Some(answer) = answer() {
                return answer;
            }
            assert!(!hopeless, "waited in vain until {what}; the log:\n{}", self.log().join("\n"));
            std::thread::sleep(Duration::from_millis(20));
        }
    }

    fn has_ended(&self) -> bool {
        self.reader.is_finished()
    }

    pub fn log(&self) -> Vec<String> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Waits for a line that contains the text.
    #[track_caller]
    pub fn logged(&self, text: &str) -> String {
        self.until(&format!("it logs {text:?}"), || self.log().into_iter().find(|line| line.contains(text)))
    }

    /// Where it first listens for `http`, `rtr`, `rtr-tls` or `bmp`.
    #[track_caller]
    pub fn address(&self, protocol: &str) -> SocketAddr {
        let announced = |line: &String| {
            // These words read the same in a JSON log and in a text log.
            let words: Vec<_> = line.split(['"', ' ', '=']).collect();
            let fits = words.contains(&"listening") && words.contains(&protocol);
            words.iter().find_map(|word| word.parse().ok()).filter(|_| fits)
        };
        self.until(&format!("it listens for {protocol}"), || self.log().iter().find_map(announced))
    }

    #[track_caller]
    pub fn connect(&self, protocol: &str) -> TcpStream {
        let stream = TcpStream::connect(self.address(protocol)).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream
    }

    #[track_caller]
    pub fn get(&self, path: &str) -> Response {
        self.request("GET", path)
    }

    #[track_caller]
    pub fn request(&self, method: &str, path: &str) -> Response {
        let mut stream = self.connect("http");
        let request = format!("{method} {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n");
        stream.write_all(request.as_bytes()).unwrap();
        Response::read(&mut stream)
    }

    /// The answer of a route below `/api/v1/`, which must succeed.
    #[track_caller]
    pub fn api(&self, route: &str) -> Value {
        let response = self.get(&format!("/api/v1/{route}"));
        assert_eq!(response.status, 200, "{route}: {}", response.body);
        response.json()
    }

    /// The first page of `/api/v1/vrps` for this query.
    #[track_caller]
    pub fn vrps(&self, query: &str) -> Vrps {
        vrp_list(&self.api(&format!("vrps?{query}"))["roas"]).unwrap()
    }

    /// Waits until a scan has both begun and ended since this call.
    #[track_caller]
    pub fn rescanned(&self) {
        let scans = || self.log().iter().filter(|line| line.contains("scanned")).count();
        let before = scans();
        self.until("it has scanned again", || (scans() >= before + 2).then_some(()));
    }

    #[cfg(unix)]
    pub fn signal(&self, signal: rustix::process::Signal) {
        rustix::process::kill_process(rustix::process::Pid::from_child(&self.child), signal).unwrap();
    }

    /// Sends SIGHUP.
    #[cfg(unix)]
    pub fn reload(&self) {
        self.signal(rustix::process::Signal::HUP);
    }

    /// Sends SIGTERM, after which it must exit with success.
    #[cfg(unix)]
    #[track_caller]
    pub fn stop(&mut self) {
        self.signal(rustix::process::Signal::TERM);
        let status = self.exit_status();
        assert!(status.success(), "{status}; the log:\n{}", self.log().join("\n"));
    }

    /// Waits for its end. The log is then complete.
    #[track_caller]
    pub fn exit_status(&mut self) -> ExitStatus {
        self.until("it exits", || self.has_ended().then_some(()));
        self.child.wait().unwrap()
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        // Either fails only if the process is gone already.
        let _ = (self.child.kill(), self.child.wait());
    }
}

#[derive(Debug)]
pub struct Response {
    pub status: u16,
    /// By their names in lower case.
    pub headers: BTreeMap<String, String>,
    pub body: String,
}

impl Response {
    /// Reads until the server closes the connection.
    #[track_caller]
    pub fn read(stream: &mut impl Read) -> Response {
        let mut text = String::new();
        stream.read_to_string(&mut text).unwrap();
        let (head, body) = text.split_once("\r\n\r\n").unwrap_or_else(|| panic!("{text:?} is no HTTP response"));
        let fields = head.lines().filter_map(|line| line.split_once(": "));
        Response {
            status: head.split(' ').nth(1).unwrap().parse().unwrap(),
            headers: fields.map(|(name, value)| (name.to_ascii_lowercase(), value.into())).collect(),
            body: body.into(),
        }
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap_or_else(|error| panic!("{error} in {:?}", self.body))
    }
}
