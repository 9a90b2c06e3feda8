// The form, the address, and what is shown for them. Text reaches the page only as text nodes.
"use strict";

const CONTENTS = JSON.parse(document.getElementById("contents").textContent);
const TESTS = new Map(CONTENTS.tests.map((test) => [test.id, test]));
const PARSED = new Map(); // many designs share a distribution
const FIELDS = ["test", "sizes", "alpha", "tail", "value"];
const DASH = "\u2013";
const MOST_BARS = 130;
const PAPER_WIDTH = 120; // in digits, at the size of print in page.css

const byId = (id) => document.getElementById(id);
const sum = (numbers) => numbers.reduce((a, b) => a + b);
const quoted = (text) => `\u201c${text.length > 40 ? `${text.slice(0, 40)}\u2026` : text}\u201d`;

function element(tag, attributes, ...children) {
  const made = tag.startsWith("svg:")
    ? document.createElementNS("http://www.w3.org/2000/svg", tag.slice(4))
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.flat());
  return made;
}

const paragraph = (id, ...children) => element("p", { id }, ...children);
const problem = (id, ...children) => element("p", { id, class: "problem" }, ...children);

/** A probability, with its exact fraction while that is short enough to read. */
function probability(fraction) {
  const [top, bottom] = reduced(fraction);
  const exact = bottom > 1n && bottom < 10n ** 12n ? ` (${top}/${bottom})` : "";
  return element("data", { value: `${top}/${bottom}` }, numberText(fraction) + exact);
}

// The tables. Those of a test are unpacked when it is first chosen.

async function unpacked(base64) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).text();
}

class Design {
  constructor(test, fields, line) {
    Object.assign(this, fields, { test, line, sizes: fields.label.split("x").map(Number) });
  }

  get distribution() {
    const placing = [this.origin, this.sign, this.scale];
    const name = [this.pack, this.place, ...placing].join();
    if (!PARSED.has(name))
      PARSED.set(name, new NullDistribution(this.line, ...placing.map(BigInt)));
    return PARSED.get(name);
  }

  criticalText({ critical, upper }) {
    if (critical === null) return DASH;
    return this.distribution.criticalText(critical, upper, this.test.integerValued);
  }

  valueText(numerator) {
    return numberText([numerator, this.distribution.scale], 10);
  }

  reaches(alpha, tail) {
    return this.distribution.cuts(alpha, tail).some((cut) => cut.critical !== null);
  }
}

async function loadDesigns(test) {
  const listed = JSON.parse(await unpacked(test.packedDesigns));
  const lines = new Map();
  for (const { pack } of listed) {
    if (!lines.has(pack)) lines.set(pack, (await unpacked(CONTENTS.packs[pack])).split("\n"));
  }
  const designs = listed.map((each) => new Design(test, each, lines.get(each.pack)[each.place]));
  return new Map(designs.map((design) => [design.label, design]));
}

// The choices: text, as it stands in the form and the address.

function choicesInAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  const id = given.get("test") ?? CONTENTS.tests[0].id;
  const test = TESTS.get(id) ?? CONTENTS.tests[0];
  const usual = { test: id, sizes: test.example, alpha: "0.05", tail: test.usualTail, value: "" };
  return Object.fromEntries(FIELDS.map((name) => [name, given.get(name) ?? usual[name]]));
}

const sizeWords = (text) => text.trim().split(/\s*[x\u00d7,;+\s]\s*/i);

function sizeInputs(test) {
  return ({ 1: ["n"], 2: ["m", "n"] }[test.sizeCount] ?? ["groups"]).map(byId);
}

function choicesInForm() {
  const choices = Object.fromEntries(FIELDS.map((name) => [name, byId(name)?.value.trim()]));
  const typed = sizeInputs(TESTS.get(choices.test)).map((input) => input.value.trim());
  return { ...choices, sizes: typed.flatMap(sizeWords).join("x") };
}

function fillForm(choices) {
  const test = TESTS.get(choices.test) ?? CONTENTS.tests[0];
  const [inputs, sizes] = [sizeInputs(test), sizeWords(choices.sizes)];
  for (const input of ["m", "n", "groups"].map(byId)) {
    const place = inputs.indexOf(input);
    input.parentNode.hidden = place < 0;
    input.value = sizes.slice(place, place + 1 < inputs.length ? place + 1 : undefined).join(", ");
  }
  const tails = Object.keys(test.tails).map((name) => new Option(name, name));
  byId("tail").replaceChildren(...tails);
  byId("tail").value = Object.hasOwn(test.tails, choices.tail) ? choices.tail : test.usualTail;
  byId("test").value = test.id;
  byId("alpha").value = choices.alpha;
  byId("value").value = choices.value;
  byId("about").textContent = test.about;
  byId("sizes-hint").textContent = `${test.sizesNote}. This page holds ${test.range}.`;
  byId("value-label").textContent = `Your ${test.symbol}, for its p-value (optional)`;
}

/** Another test keeps alpha, and the sizes and tail where they mean the same. */
function choicesForTest(test, before) {
  const sameSizes = TESTS.get(before.test)?.sizesNote === test.sizesNote;
  const sameTails = TESTS.get(before.test)?.usualTail === test.usualTail;
  return {
    test: test.id,
    sizes: sameSizes ? before.sizes : test.example,
    alpha: before.alpha,
    tail: sameTails && Object.hasOwn(test.tails, before.tail) ? before.tail : test.usualTail,
    value: "",
  };
}

/** The choices as a design and numbers, each null if it cannot be used; `problems` says why. */
function checked(choices, test, designs) {
  const problems = [];
  const refuse = (message) => (problems.push(message), null);
  const sizes = sizeWords(choices.sizes).filter(Boolean);
  let design = designs.get(sizes.map((size) => size.replace(/^0+/, "")).join("x"));
  const wrong = sizes.find((size) => !/^0*[1-9]\d*$/.test(size));
  if (wrong) {
    design = refuse(`A size must be a whole number of at least 1, and ${quoted(wrong)} is not.`);
  } else if (test.sizeCount ? sizes.length !== test.sizeCount : sizes.length < 2) {
    design = refuse(`Give ${test.sizesWanted}.`);
  }
  if (design === undefined) {
    design = refuse(`These sizes are not on this page, which holds ${test.range} for this test.`);
  }
  let alpha = parseNumber(choices.alpha);
  if (!alpha || alpha.fraction[0] <= 0n || alpha.fraction[0] >= alpha.fraction[1]) {
    alpha = refuse("\u03b1 must be a number between 0 and 1, such as 0.05, 5% or 0.05/3.");
  }
  let tail = choices.tail;
  if (!Object.hasOwn(test.tails, tail)) {
    refuse(`This test has no tail ${quoted(tail)}, so the tail shown is ${test.usualTail}.`);
    tail = test.usualTail; // as the form has it, where it could not be chosen again
  }
  const value = parseNumber(choices.value);
  if (choices.value && !value) {
    refuse(`${quoted(choices.value)} is not a number such as 25, \u22120.829 or 29/35.`);
  }
  return { test, designs, design, alpha, tail, value, valueText: choices.value, problems };
}

// The answer in words.

const alphaText = (alpha) => numberText(alpha.fraction, 6);

function regionLines(lookup, cuts) {
  const { test, design, alpha, tail } = lookup;
  const rejecting = cuts.filter((cut) => cut.critical !== null);
  if (!rejecting.length) {
    const smallest = probability(design.distribution.smallestLevel(tail));
    const { level } = test.tails[tail];
    const start = `No critical value: with ${design.words} the smallest ${level} is `;
    return [problem("unreached", start, smallest, ".", smallestSizes(lookup))];
  }
  const sides = rejecting.map(
    (cut) =>
      `${test.symbol}\u00a0${cut.upper ? "\u2265" : "\u2264"}\u00a0${design.criticalText(cut)}`,
  );
  const level = probability([sum(cuts.map((cut) => cut.count)), design.distribution.total]);
  return [
    paragraph("region", `Reject when ${sides.join(" or ")}.`),
    paragraph("level", "The true level is ", level, `, for \u03b1 = ${alphaText(alpha)}.`),
  ];
}

/** The first sizes that reach alpha: among nearly equal ones, and as only the last size grows. */
function smallestSizes({ test, designs, design, alpha, tail }) {
  function first(start, placeToGrow) {
    for (const sizes = [...start]; ; sizes[placeToGrow(sizes)]++) {
      const next = designs.get(sizes.join("x"));
      if (!next || next.reaches(alpha, tail)) return next;
    }
  }
  const longer = first(design.sizes, (sizes) => sizes.length - 1);
  const smallest = (sizes) => sizes.lastIndexOf(Math.min(...sizes));
  const equal =
    test.hasGroups &&
    first(
      design.sizes.map(() => 1),
      smallest,
    );
  const ways = [
    equal && `${equal.words} in groups of nearly equal size`,
    longer &&
      longer !== equal &&
      longer.words + (test.hasGroups ? " if only the last group grows" : ""),
  ].filter(Boolean);
  return ways.length ? ` To reach ${alphaText(alpha)} takes at least ${ways.join(", or ")}.` : "";
}

function randomizedLine({ test, design, alpha }, cuts) {
  let partial = cuts.filter((cut) => cut.probability[0] > 0n);
  if (!partial.length)
    return paragraph("randomized", "That is \u03b1, so no randomized test is needed.");
  if (partial.length === 2 && partial[0].boundary === partial[1].boundary) {
    const [[a, b], [c, d]] = partial.map((cut) => cut.probability);
    partial = [{ ...partial[0], probability: [a * d + c * b, b * d] }];
  }
  const clauses = partial.flatMap((cut, place) => [
    place ? ", and" : "",
    ` at ${test.symbol} = ${design.valueText(cut.boundary)} with probability `,
    element("data", { value: reduced(cut.probability).join("/") }, numberText(cut.probability)),
  ]);
  const also = cuts.some((cut) => cut.critical !== null) ? "also " : "";
  const start = `The randomized test, whose level is exactly ${alphaText(alpha)}, ${also}rejects`;
  return paragraph("randomized", start, clauses, ".");
}

function pValueLines({ test, design, tail, value, valueText }, cuts) {
  const { distribution } = design;
  const [top, bottom] = value.fraction;
  const attained = distribution.numeratorOf(value, test.integerValued);
  const numerator = attained === null ? [top * distribution.scale, bottom] : [attained, 1n];
  const level = distribution.level(numerator, tail);
  const [low, high] = [distribution.numerators[0], distribution.numerators.at(-1)];
  const mayBeRounded = attained === null && !test.integerValued;
  const unrounded = mayBeRounded ? distribution.numeratorBeforeRounding(value, tail) : null;
  if (
    unrounded === null &&
    (numerator[0] < low * numerator[1] || numerator[0] > high * numerator[1])
  ) {
    const ends = `${design.valueText(low)} and ${design.valueText(high)}`;
    const start = `With ${design.words} and no ties, ${test.symbol} lies between ${ends}`;
    return [problem("impossible", `${start}. Check how ${valueText} was computed.`)];
  }
  const event = {
    lower: `P(${test.symbol} \u2264 ${valueText})`,
    upper: `P(${test.symbol} \u2265 ${valueText})`,
    "two-sided": `twice the smaller tail at ${test.symbol} = ${valueText}`,
  }[tail];
  const lines = [paragraph("p-value", "p = ", probability(level))];
  const meant = unrounded === null ? level : distribution.level([unrounded, 1n], tail);
  if (meant[0] > level[0] && numberText(meant) !== numberText(level)) {
    const full = design.valueText(unrounded);
    const start = `${test.symbol} never equals ${valueText}. If that is ${full} rounded`;
    return [
      ...lines,
      problem(
        "rounded",
        `${start}, then p = `,
        probability(meant),
        ". Give more decimals, or a fraction.",
      ),
    ];
  }
  const meantValue = attained ?? unrounded;
  if (meantValue === null) {
    const start = `Without ties, ${test.symbol} never equals ${valueText}.`;
    const rounded = test.integerValued ? "" : " If it is rounded, give more decimals.";
    const tied = " If the data have ties, this p-value is not exact for them.";
    lines.push(paragraph("verdict", `This is ${event}.`), problem("tied", start, rounded, tied));
  } else {
    const where = isRejected(meantValue, cuts) ? "in" : "outside";
    lines.push(
      paragraph("verdict", `This is ${event}. The value is ${where} the rejection region.`),
    );
  }
  return lines;
}

// The plot.

/** A bar for each value, or for equally many steps of the values' lattice where they are many. */
function bars({ numerators, below, total }, cuts) {
  const low = numerators[0];
  const lattice = numerators.reduce((step, numerator) => gcd(step, numerator - low), 0n) || 1n;
  const grouped = numerators.length > MOST_BARS;
  const step =
    lattice * (grouped ? (numerators.at(-1) - low) / lattice / BigInt(MOST_BARS) + 1n : 1n);
  const found = new Map();
  numerators.forEach((numerator, i) => {
    const start = numerator - ((numerator - low) % step);
    if (!found.has(start)) found.set(start, { kept: 0n, rejected: 0n });
    found.get(start)[isRejected(numerator, cuts) ? "rejected" : "kept"] += below[i + 1] - below[i];
  });
  const list = [...found].map(([start, { kept, rejected }]) => ({
    middle: Number(2n * start + step - lattice) / 2,
    height: toNumber([kept + rejected, total]),
    rejected: toNumber([rejected, total]),
  }));
  return { list, step: Number(step), grouped: step > lattice };
}

function ticks(low, high, about, smallestStep = 0) {
  const rough = Math.max((high - low) / about, smallestStep);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((times) => times * power >= rough);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  return Array.from({ length }, (_, i) => Number(((first + i) * step).toPrecision(10)));
}

function plot({ test, design, value }, cuts) {
  const { distribution } = design;
  const { list, step, grouped } = bars(distribution, cuts);
  const scale = Number(distribution.scale);
  const [width, height] = [Math.max(byId("plot").clientWidth, 280), 230];
  const [left, right, top, base] = [46, width - 12, 18, height - 36];
  const margin = Math.max(step, (list.at(-1).middle - list[0].middle) / 50);
  const [low, high] = [list[0].middle - margin, list.at(-1).middle + margin];
  const tallest = Math.max(...list.map((bar) => bar.height));
  const x = (numerator) => left + ((numerator - low) / (high - low)) * (right - left);
  const y = (share) => base - (share / tallest) * (base - top - 6);
  const thickness = Math.min(Math.max((x(step) - x(0)) * 0.85, 1.5), 40);

  const box = (kind, from, to, upTo) =>
    element("svg:rect", { class: kind, x: from, width: to - from, y: upTo, height: base - upTo });
  const bar = (kind, middle, share) =>
    box(kind, x(middle) - thickness / 2, x(middle) + thickness / 2, y(share));
  const line = (kind, x1, y1, x2, y2) => element("svg:line", { class: kind, x1, y1, x2, y2 });
  const label = (text, atX, atY, anchor = "middle") =>
    element("svg:text", { x: atX, y: atY, "text-anchor": anchor }, String(text));

  const rejecting = cuts.filter((cut) => cut.critical !== null);
  const overhang = grouped ? 0 : thickness / 2;
  const parts = [
    rejecting.map(({ critical, upper }) =>
      upper
        ? box("region", x(Number(critical)) - overhang, right, top)
        : box("region", left, x(Number(critical)) + overhang, top),
    ),
    list.map((each) => bar("kept", each.middle, each.height)),
    list.filter((each) => each.rejected).map((each) => bar("rejected", each.middle, each.rejected)),
    line("axis", left, base, right, base),
    ticks(low / scale, high / scale, width / 80, Number(test.integerValued)).flatMap((tick) => [
      line("axis", x(tick * scale), base, x(tick * scale), base + 4),
      label(tick, x(tick * scale), base + 17),
    ]),
    ticks(0, tallest, 4).map((tick) => label(tick, left - 6, y(tick) + 4, "end")),
    label(test.symbol, (left + right) / 2, height - 3),
    label("probability", 0, 11, "start"),
  ];
  const observed = value ? toNumber(value.fraction) * scale : NaN;
  const isShown = low <= observed && observed <= high;
  if (isShown) parts.push(line("observed", x(observed), top, x(observed), base));
  const words = [
    `The distribution of ${test.symbol} under the null hypothesis.`,
    grouped && "Each bar joins neighbouring values.",
    rejecting.length && "The rejection region is shaded red.",
    isShown && "The dashed line is your value.",
  ];
  const viewBox = `0 0 ${width} ${height}`;
  return [
    element("svg:svg", { viewBox, role: "img", "aria-labelledby": "plot-words" }, ...parts),
    element("figcaption", { id: "plot-words" }, words.filter(Boolean).join(" ")),
  ];
}

// The table, in the classic layout of ranktables.export.layouts.

/** The critical value at one end. */
function cell(design, alpha, tail, upper, marked) {
  const cut = design.distribution.cuts(alpha, tail).find((each) => each.upper === upper);
  return { text: design.criticalText(cut), marked };
}

/** Rows of the heading: for each alpha, the one- and two-sided levels that its values serve. */
function levelBands(test, tail, alphas) {
  return test.tails[tail].bands.map(([title, times, over]) => ({
    title,
    heads: alphas.map(({ fraction: [top, bottom] }) => {
      const level = [top * BigInt(times), bottom * BigInt(over)];
      return level[0] < level[1] ? numberText(level, 6) : DASH;
    }),
  }));
}

function gridSheet({ test, designs, design, alpha, tail }, { sides: [upper], caption }) {
  const [ms, ns] = [0, 1].map((place) =>
    [...new Set([...designs.values()].map((each) => each.sizes[place]))].sort((a, b) => a - b),
  );
  const at = (each) => (each ? cell(each, alpha, tail, upper, each === design) : { text: "" });
  const levels = levelBands(test, tail, [alpha]).filter((band) => band.heads[0] !== DASH);
  return {
    caption: caption.replace(
      "{levels}",
      levels.map((b) => `${b.title} = ${b.heads[0]}`).join(", "),
    ),
    bands: [],
    header: ["m \\ n", ...ns.map(String)],
    rows: ms.map((m) => [String(m), ...ns.map((n) => at(designs.get(`${m}x${n}`)))]),
  };
}

function byAlphaSheet({ test, designs, design, alpha, tail }, { sides, caption }) {
  const order = ({ fraction: [a, b] }, { fraction: [c, d] }) => Math.sign(Number(c * b - a * d));
  const usual = test.tails[tail].alphas.map(parseNumber).filter((each) => order(each, alpha));
  const alphas = [...usual, alpha].sort(order);
  const names = sides.length > 1 ? ["lower", "upper"] : [test.symbol];
  const cells = (each) =>
    alphas.flatMap((level) =>
      sides.map((upper) =>
        cell(each, level, tail, upper, each.row === design?.row && level === alpha),
      ),
    );
  return {
    caption,
    bands: levelBands(test, tail, alphas),
    header: [test.stub, ...alphas.flatMap(() => names)],
    rows: [...designs.values()]
      .filter((each) => each.row === each.label)
      .map((each) => [each.sizes.join(", "), ...cells(each)]),
  };
}

function table({ bands, header, rows }) {
  const head = (scope, text, more) => element("th", { scope, ...more }, text);
  const line = (...cells) => element("tr", {}, ...cells);
  const bandLine = ({ title, heads }) => {
    const colspan = (header.length - 1) / heads.length;
    return line(
      head("row", title),
      heads.map((text) => head(colspan > 1 ? "colgroup" : "col", text, { colspan })),
    );
  };
  const figure = ({ text, marked }) =>
    element(
      "td",
      marked ? { class: "marked", "aria-current": "true" } : {},
      text.replace("-", "\u2212"),
    );
  return element(
    "table",
    { class: bands.length ? "by-alpha" : "grid" },
    element("thead", {}, bands.map(bandLine), line(header.map((text) => head("col", text)))),
    element(
      "tbody",
      {},
      rows.map(([stub, ...cells]) => line(head("row", stub), cells.map(figure))),
    ),
  );
}

/** A grid's columns in even blocks that fit paper, each with the stub again. */
function blocks(sheet) {
  if (sheet.bands.length) return [sheet];
  const columns = sheet.header.length - 1;
  const widths = sheet.header.map(
    (head, i) => 1.1 + Math.max(head.length, ...sheet.rows.map((row) => row[i].text?.length ?? 0)),
  );
  if (sum(widths) <= PAPER_WIDTH) return [sheet];
  const fitting = Math.floor((PAPER_WIDTH - widths[0]) / Math.max(...widths.slice(1)));
  const count = Math.ceil(columns / fitting);
  const each = Math.ceil(columns / count);
  return Array.from({ length: Math.ceil(columns / each) }, (_, block) => {
    const part = (row) => [row[0], ...row.slice(1 + block * each, 1 + (block + 1) * each)];
    const rows = sheet.rows.map(part).filter((row) => row.some((c) => c.text));
    return { bands: [], header: part(sheet.header), rows };
  });
}

function sheetsOf(lookup) {
  const laidOut = lookup.test.isGrid ? gridSheet : byAlphaSheet;
  return lookup.test.tails[lookup.tail].sheets.map((layout) => laidOut(lookup, layout));
}

function onScreen(sheets) {
  return sheets.flatMap((sheet, place) => {
    const id = `caption-${place}`;
    const scrolling = { class: "scrolling", tabindex: 0, role: "region", "aria-labelledby": id };
    return [
      element("p", { id, class: "caption" }, sheet.caption),
      element("div", scrolling, table(sheet)),
    ];
  });
}

const onPaper = (sheets) =>
  sheets.flatMap((sheet) => [
    element("p", { class: "caption" }, sheet.caption),
    ...blocks(sheet).map(table),
  ]);

function scrollToMarks() {
  for (const box of document.querySelectorAll(".scrolling")) {
    const mark = box.querySelector(".marked");
    if (!mark) continue;
    box.scrollTo(mark.offsetLeft - box.clientWidth / 2, mark.offsetTop - box.clientHeight / 2);
  }
}

// Putting it together.

let current = null;
let currentSheets = [];

async function show(choices) {
  current = choices;
  byId("main").setAttribute("aria-busy", "true");
  const test = TESTS.get(choices.test);
  const designs = test && (await (test.designs ??= loadDesigns(test)));
  if (current !== choices) return; // a later choice has overtaken this one
  const unknown = `This page has no test ${quoted(choices.test)}. Choose one from the list.`;
  const lookup = test ? checked(choices, test, designs) : { problems: [unknown] };
  const { design, alpha, tail, value, problems } = lookup;
  const lines = problems.map((text, place) => problem(`problem-${place}`, text));
  let picture = [];
  if (design && alpha) {
    const cuts = design.distribution.cuts(alpha, tail);
    lines.unshift(element("h2", {}, `${design.heading}, ${test.tails[tail].words}`));
    lines.push(...regionLines(lookup, cuts), randomizedLine(lookup, cuts));
    if (value) lines.push(...pValueLines(lookup, cuts));
    picture = plot(lookup, cuts);
  }
  document.title = `${test?.title ?? "Rank tests"}: exact tables`;
  byId("tail-hint").textContent = test ? test.tails[tail].meaning : "";
  byId("answer").replaceChildren(...lines);
  byId("plot").replaceChildren(...picture);
  await new Promise((resume) => setTimeout(resume, 20)); // the answer is drawn before the table
  if (current !== choices) return;
  currentSheets = alpha ? sheetsOf(lookup) : [];
  byId("book").hidden = !currentSheets.length;
  byId("tables").replaceChildren(...onScreen(currentSheets));
  scrollToMarks();
  byId("main").setAttribute("aria-busy", "false");
}

function followAddress() {
  const choices = choicesInAddress();
  fillForm(choices);
  return show(choices);
}

function followForm({ target }) {
  if (target === byId("test")) fillForm(choicesForTest(TESTS.get(target.value), current));
  const choices = choicesInForm();
  const given = Object.entries(choices).filter(([name, text]) => text || name !== "value");
  show(choices);
  history.replaceState(null, "", `#${new URLSearchParams(given)}`);
}

if ("DecompressionStream" in window) {
  const byTitle = CONTENTS.tests.map((test) => new Option(test.title, test.id));
  byId("test").append(...byTitle.sort((a, b) => a.text.localeCompare(b.text)));
  byId("form").addEventListener("input", followForm);
  byId("form").addEventListener("submit", (event) => event.preventDefault());
  byId("print").addEventListener("click", () => print());
  addEventListener("beforeprint", () =>
    byId("on-paper").replaceChildren(...onPaper(currentSheets)),
  );
  addEventListener("hashchange", followAddress);
  let width = innerWidth;
  addEventListener("resize", () => {
    if (width !== innerWidth) show(current); // a phone's keyboard changes only the height
    width = innerWidth;
  });
  followAddress();
} else {
  byId("main").replaceChildren(problem("too-old", "This page needs a browser from 2023 or later."));
}
