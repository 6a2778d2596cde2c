// Names and replies come from the network. They reach the page only as text nodes and attribute values.

const pollMilliseconds = 500;
const patienceMilliseconds = 3000;
const trailLength = 60; // lag readings kept for each node
const svgTags = new Set(["svg", "path", "polyline", "rect"]);

let trails = new Map();
let updatedAt = null;

function element(tag, attributes, ...children) {
  const made = svgTags.has(tag) ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.flat(2).filter(Boolean));
  return made;
}

// patch changes only what differs, so that selections, scrolling and animations survive an update.
function patch(parent, wanted) {
  wanted.forEach((next, i) => {
    const old = parent.childNodes[i];
    if (!old) return parent.append(next);
    if (old.isEqualNode(next)) return;
    if (old.nodeName !== next.nodeName || old.nodeType === Node.TEXT_NODE) return old.replaceWith(next);
    for (const name of old.getAttributeNames()) if (!next.hasAttribute(name)) old.removeAttribute(name);
    for (const { name, value } of next.attributes) old.setAttribute(name, value);
    patch(old, [...next.childNodes]);
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function bytes(count) {
  const units = ["B", "KB", "MB", "GB", "TB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, count)) / 10));
  return `${(count / 1024 ** power).toFixed(power ? 1 : 0)} ${units[power]}`;
}

function duration(milliseconds) {
  const seconds = milliseconds / 1000;
  if (seconds < 1) return `${Math.round(milliseconds)} ms`;
  if (seconds < 120) return `${seconds.toFixed(1)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} h`;
}

const tag = (text, tone = "") => element("span", { class: `tag ${tone}` }, text);
const figure = (name, value) => element("div", {}, element("dt", {}, name), element("dd", {}, String(value)));
const address = (text) => element("bdi", { class: "address", title: text }, text);
const trailKey = (group, node) => `${group.name} ${node.address}`;

function drawSentinel(sentinel) {
  const notes = [sentinel.leader && "leader", sentinel.self && "this one", !sentinel.answering && "silent"].filter(Boolean);
  return element("li", { class: `sentinel ${sentinel.answering ? "good" : "bad"}` },
    address(sentinel.address), element("small", {}, ["sentinel", ...notes].join(" · ")));
}

function toneOf(node) {
  if (!node.answering) return "bad";
  return node.problem || node.role === "fenced" ? "wary" : "good";
}

function drawTrail(readings) {
  const highest = Math.max(1024, ...readings);
  const points = readings.map((lag, i) => `${i},${19 - (18 * lag) / highest}`);
  return element("svg", { class: "trail", viewBox: `0 0 ${Math.max(1, readings.length - 1)} 20`, preserveAspectRatio: "none", "aria-hidden": true },
    element("polyline", { points: points.join(" ") }));
}

function drawNode(group, node) {
  const leads = node.address === group.primary;
  const known = node.role !== "unknown";
  const role = node.answering ? node.role : `down for ${duration(node.silent_ms)}`;
  return element("div", { class: `node ${toneOf(node)} ${leads ? "primary" : "replica"}` },
    element("div", { class: "title" }, address(node.address),
      node.awaited && tag("awaited", "bad"),
      node.answering && !node.member && tag("no member"),
      node.answering && node.member && tag(node.intact ? "intact" : "not intact", node.intact ? "" : "wary"),
      tag(role, leads ? "lead" : toneOf(node))),
    known && element("dl", {}, figure("epoch", node.epoch), figure("offset", node.offset.toLocaleString("en")),
      !leads && [figure("lag", bytes(node.lag_bytes)), drawTrail(trails.get(trailKey(group, node)))]),
    node.problem && element("p", { class: "problem" }, node.problem));
}

// The replicas' rows are of one height, so each link ends in the middle of its own.
function drawLinks(replicas) {
  return element("svg", { class: "links", viewBox: `0 0 2 ${2 * replicas.length}`, preserveAspectRatio: "none", "aria-hidden": true },
    replicas.map((node, i) => element("path", {
      class: node.in_sync ? "flowing" : "broken", d: `M0 ${replicas.length} C1 ${replicas.length} 1 ${2 * i + 1} 2 ${2 * i + 1}`,
    })));
}

function drawTopology(group) {
  const primary = group.nodes.find((node) => node.address === group.primary);
  const replicas = group.nodes.filter((node) => node !== primary);
  return element("div", { class: "topology" },
    primary ? drawNode(group, primary) : element("div", { class: "node vacant" }, "no primary"),
    element("div", { class: "between" }, replicas.length && drawLinks(replicas)),
    element("div", { class: "replicas" }, replicas.map((node) => drawNode(group, node))));
}

function lengthOf(failover, now) {
  return Math.max(0, new Date(failover.ended_at ?? now) - new Date(failover.started_at));
}

function drawAnswer(answer) {
  const standing = answer.member ? (answer.intact ? "" : " (not intact)") : " (no member)";
  return `${answer.address} at ${answer.epoch}/${answer.offset}${standing}`;
}

function drawFailover(failover, now, longest) {
  const length = lengthOf(failover, now);
  const tone = failover.warning ? "bad" : failover.planned ? "lead" : "wary";
  return element("li", { class: `failover ${tone}` },
    element("div", { class: "title" },
      element("strong", {}, failover.planned ? "Switchover" : "Failover"),
      element("time", { datetime: failover.started_at }, new Date(failover.started_at).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" })),
      element("svg", { class: "bar", "aria-hidden": true }, element("rect", { width: `${Math.max(3, (100 * length) / longest)}%`, height: "100%", rx: 3 })),
      element("span", { class: "length" }, duration(length), !failover.ended_at && " so far")),
    element("p", {}, address(failover.from), " → ", failover.to ? address(failover.to) : "undecided", element("small", {}, ` epoch ${failover.epoch}`)),
    element("dl", {},
      figure("cause", failover.cause),
      failover.suspected_by && figure("seen by", failover.suspected_by.join(", ")),
      failover.answers && figure("answers", failover.answers.map(drawAnswer).join(", ")),
      failover.reason && figure("winner", failover.reason)),
    failover.warning && element("p", { class: "problem" }, failover.warning));
}

function drawTimeline(history, now) {
  const recent = history.recent ?? [];
  const longest = Math.max(1, ...recent.map((failover) => lengthOf(failover, now)));
  return element("div", { class: "timeline" },
    element("h3", {}, "Failovers", history.count > recent.length && element("small", {}, ` the last ${recent.length} of ${history.count}`)),
    recent.length ? element("ol", { tabindex: 0 }, recent.map((failover) => drawFailover(failover, now, longest))) : element("p", { class: "none" }, "None so far."));
}

function drawGroup(group, now) {
  const tone = { healthy: "good", degraded: "wary", exposed: "wary", changing: "lead", waiting: "bad" }[group.state];
  return element("section", { class: "group" },
    element("div", { class: "heading" }, element("h2", {}, group.name), tag(group.state, `state ${tone}`),
      element("dl", {}, figure("epoch", group.epoch), figure("quorum", group.quorum), figure("safe replicas", group.safe_replicas))),
    element("p", { class: `verdict ${tone}` }, group.verdict),
    drawTopology(group),
    drawTimeline(group.history, now));
}

const slotCount = 16384;
const hueOf = (index) => `hue${index % 6}`;

function drawRanges(shard, index) {
  return shard.ranges.map(([first, last]) => element("rect", { class: hueOf(index), x: first, width: last - first + 1, height: 1 }));
}

function drawSharding(sharding) {
  const [state, tone] = sharding.unassigned ? [`${sharding.unassigned} unassigned`, "bad"] : ["all assigned", "good"];
  return element("section", { class: "sharding" },
    element("div", { class: "heading" }, element("h2", {}, "Slots"), tag(state, `state ${tone}`),
      element("dl", {}, figure("shards", sharding.shards.length), figure("map version", sharding.version))),
    element("svg", { class: "slots", viewBox: `0 0 ${slotCount} 1`, preserveAspectRatio: "none", "aria-hidden": true }, sharding.shards.map(drawRanges)),
    element("ul", {}, sharding.shards.map((shard, index) => element("li", {}, tag(`${shard.group} · ${shard.slots} slots`, hueOf(index))))),
    sharding.moves.map((move) => element("p", { class: "verdict lead" }, `Slot ${move.slot} is moving from ${move.from} to ${move.to}.`)));
}

function draw(report) {
  trails = new Map(report.groups.flatMap((group) => group.nodes.map((node) => {
    const key = trailKey(group, node);
    return [key, [...(trails.get(key) ?? []), node.lag_bytes].slice(-trailLength)];
  })));
  const groups = report.groups.map((group) => drawGroup(group, report.taken_at));
  if (report.sharding) groups.unshift(drawSharding(report.sharding));
  patch(document.getElementById("sentinels"), report.sentinels.map(drawSentinel));
  patch(document.getElementById("groups"), groups.length ? groups : [element("p", { class: "none" }, "This sentinel watches no group.")]);
  const ailing = report.groups.find((group) => group.state !== "healthy");
  document.title = ailing ? `${ailing.name} is ${ailing.state} · Baton` : "Baton";
}

async function poll() {
  const stale = document.getElementById("stale");
  try {
    const response = await fetch("status.json", { signal: AbortSignal.timeout(patienceMilliseconds) });
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
    draw(await response.json());
    updatedAt = new Date().toLocaleTimeString();
    document.getElementById("updated").textContent = `updated ${updatedAt}`;
    stale.hidden = true;
  } catch (error) {
    stale.textContent = `No report from this sentinel (${error.message}).${updatedAt ? ` What you see is from ${updatedAt}.` : ""}`;
    stale.hidden = false;
  }
  setTimeout(poll, pollMilliseconds);
}

poll();
