// Draws the plots with BokehJS. Users' names reach it only as column values and as formatted ticks,
// which it shows as text; as a title or an axis label, $$x$$ would be read as TeX.
"use strict";
(() => {
  const data = JSON.parse(document.getElementById("data").textContent);
  const style = getComputedStyle(document.documentElement);
  const [A, B, ERROR, SOME, FROZEN] = ["a", "b", "error", "some", "frozen"].map((name) => style.getPropertyValue(`--${name}`).trim());
  const field = (name) => ({field: name});
  const range = (start, end) => new Bokeh.Range1d({start, end});
  const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
  const rtText = (terminal) => `RT ${terminal.rt} ${terminal.name}`.trim();
  const SECONDS = "seconds from the first message";
  Bokeh.set_log_level("warn");

  // A Bokeh data source with these properties of each row.
  function source(rows, names) {
    return new Bokeh.ColumnDataSource({data: Object.fromEntries(names.map((name) => [name, rows.map((row) => row[name])]))});
  }

  function styleAxis(axis) {
    axis.axis_label_text_font_style = "normal";
    axis.axis_label_text_font_size = axis.major_label_text_font_size = "11px";
    axis.axis_line_color = axis.major_tick_line_color = "#aab2bd";
    axis.minor_tick_line_color = null;
  }

  function figure(height, options, tools = "xbox_zoom,xpan,reset") {
    const plot = Bokeh.Plotting.figure({height, sizing_mode: "stretch_width", tools, outline_line_color: null, ...options});
    plot.toolbar.logo = null;
    plot.toolbar.autohide = true;
    plot.toolbar_inner = true;
    plot.toolbar.active_drag = plot.toolbar.tools.find((tool) => tool instanceof Bokeh.BoxZoomTool) ?? null;
    plot.grid.grid_line_color = "#eef1f4";
    styleAxis(plot.axis);
    return plot;
  }

  function hover(plot, renderer, tooltips, mode = "mouse") {
    plot.add_tools(new Bokeh.HoverTool({renderers: [renderer], tooltips, mode, visible: false}));
  }

  // Labels the y axis with names, cut to fit the plot's width.
  function nameTicks(plot, ticks, names, element) {
    const length = element.clientWidth < 600 ? 18 : 40;
    const shown = names.map((name) => (name.length > length ? `${name.slice(0, length - 1)}…` : name));
    plot.yaxis.ticker = new Bokeh.FixedTicker({ticks});
    plot.yaxis.formatter = new Bokeh.CustomJSTickFormatter({args: {at: ticks, shown}, code: "return shown[at.indexOf(tick)]"});
  }

  // Each function in `kinds` makes one plot, from what page.py gives for a channel or a signal.

  // The load in each bin, with the flagged messages on a second axis.
  function load({load}) {
    const width = data.bin_ns / 1e9;
    const end = data.duration_ns / 1e9;
    const rows = load.percent.map((percent, i) => {
      const left = i * width;
      const right = Math.min(left + width, end);
      const margin = (right - left) * 0.35; // the bar of errors is narrower
      return {left, right, percent, errors: load.errors[i], from: left + margin, to: right - margin};
    });
    const plot = figure(170, {x_range: range(0, end), y_range: range(0, 1.1 * load.peak_percent || 1), x_axis_label: SECONDS, y_axis_label: "load, %"});
    const bars = plot.quad({left: field("left"), right: field("right"), top: field("percent"), bottom: 0, fill_color: "#a9c6e6", line_color: "#a9c6e6", source: source(rows, ["left", "right", "percent", "errors"])});
    plot.step({x: [...rows.map((row) => row.left), end], y: [...load.percent, load.percent.at(-1)], mode: "after", line_color: A});
    if (most(load.errors)) {
      plot.extra_y_ranges = {errors: range(0, 2 * most(load.errors))};
      const axis = new Bokeh.LinearAxis({y_range_name: "errors", axis_label: "flagged", axis_label_text_color: ERROR, major_label_text_color: ERROR, ticker: new Bokeh.BasicTicker({min_interval: 1, desired_num_ticks: 4})});
      styleAxis(axis);
      plot.add_layout(axis, "right");
      const flagged = source(rows.filter((row) => row.errors), ["from", "to", "errors"]);
      plot.quad({left: field("from"), right: field("to"), top: field("errors"), bottom: 0, color: ERROR, source: flagged}).y_range_name = "errors";
    }
    hover(plot, bars, [["from", "@left{0.0} s"], ["load", "@percent{0.0} %"], ["flagged", "@errors{0,0}"]], "vline");
    return plot;
  }

  function cellColor({messages, errors}) {
    if (!errors) return A;
    return 2 * errors >= messages ? ERROR : SOME;
  }

  // A row for each terminal, with a cell for each subaddress and direction.
  function map({terminals}, element) {
    const rows = terminals.flatMap((terminal, i) => terminal.cells.map(([sa, tr, messages, errors]) => (
      {sa, y: i + (tr ? 0.19 : -0.19), messages, errors, what: `${rtText(terminal)}, ${tr ? "transmit" : "receive"} ${sa}`})));
    const top = Math.log(1 + most(rows.map((row) => row.messages)));
    for (const row of rows) {
      row.color = cellColor(row);
      row.alpha = row.errors ? 1 : 0.2 + (0.8 * Math.log(1 + row.messages)) / top;
    }
    const plot = figure(55 + 22 * terminals.length, {x_range: range(-0.6, 31.6), y_range: range(terminals.length - 0.5, -0.5), x_axis_label: "subaddress", toolbar_location: null}, "");
    nameTicks(plot, terminals.map((_, i) => i), terminals.map(rtText), element);
    plot.ygrid.ticker = new Bokeh.FixedTicker({ticks: terminals.map((_, i) => i + 0.5)});
    plot.ygrid.grid_line_color = "#c9d0d9";
    const cells = plot.rect({x: field("sa"), y: field("y"), width: 0.92, height: 0.35, fill_color: field("color"), fill_alpha: field("alpha"), line_color: null, source: source(rows, Object.keys(rows[0]))});
    hover(plot, cells, [["where", "@what"], ["messages", "@messages{0,0}"], ["flagged", "@errors{0,0}"]]);
    return plot;
  }

  // The histogram of response times, over all of a channel's terminals.
  function responses({terminals}) {
    const [least, limit] = data.limits_ns;
    const steps = new Map(); // by time, the count and name of each terminal
    for (const terminal of terminals) {
      for (const [ns, count] of terminal.responses) steps.set(ns, [...(steps.get(ns) ?? []), [count, rtText(terminal)]]);
    }
    const rows = [...steps].map(([ns, parts]) => ({
      us: ns / 1e3,
      count: parts.reduce((sum, [count]) => sum + count, 0),
      who: parts.sort((a, b) => b[0] - a[0]).slice(0, 5).map(([count, name]) => `${name} (${count})`).join(", ") + (parts.length > 5 ? ", …" : ""),
      color: ns < least || ns > limit ? ERROR : A,
    }));
    const end = Math.max(14, most(rows.map((row) => row.us)) + 1);
    const top = Math.max(10, 2 * most(rows.map((row) => row.count)));
    const plot = figure(160, {x_range: range(0, end), y_range: range(0.5, top), y_axis_type: "log", x_axis_label: "µs", y_axis_label: "responses"});
    plot.xaxis.ticker = new Bokeh.AdaptiveTicker({mantissas: [1, 2, 4], desired_num_ticks: 7});
    plot.yaxis.ticker = new Bokeh.FixedTicker({ticks: Array.from({length: 12}, (_, power) => 10 ** power)});
    plot.yaxis.formatter = new Bokeh.NumeralTickFormatter({format: "0a"});
    const bars = plot.vbar({x: field("us"), top: field("count"), bottom: 0.5, width: data.step_ns / 1e3, color: field("color"), source: source(rows, Object.keys(rows[0]))});
    for (const ns of data.limits_ns) plot.add_layout(new Bokeh.Span({location: ns / 1e3, dimension: "height", line_dash: "dashed", line_color: ERROR}));
    hover(plot, bars, [["time", "@us{0.0} µs"], ["responses", "@count{0,0}"], ["from", "@who"]], "vline");
    return plot;
  }

  // A bar for each message of the channel's excerpt.
  function timeline({timeline: t}, element) {
    // A lane for each kind of message, or for each terminal where that would be too many.
    const names = t.texts.length <= 32 ? t.texts : t.rts.map((rt) => (rt === null ? "no command" : `RT ${rt}`));
    const lanes = [...new Set(names)];
    const rows = t.us.map((us, i) => ({
      left: us / 1e3, right: (us + t.length_us[i]) / 1e3, y: lanes.indexOf(names[t.kind[i]]), text: t.texts[t.kind[i]], packet: t.packet[i],
      color: t.bus[i] ? B : A, bus: "AB"[t.bus[i]], flagged: t.state[i], state: ["none", "error", "no response"][t.state[i]],
    }));
    const end = most(rows.map((row) => row.right));
    const plot = figure(60 + 16 * lanes.length, {x_range: range(-0.01 * end, 1.01 * end), y_range: range(lanes.length - 0.4, -0.6), x_axis_label: "ms"});
    nameTicks(plot, lanes.map((_, i) => i), lanes, element);
    const all = source(rows, Object.keys(rows[0]));
    plot.hbar({left: field("left"), right: field("right"), y: field("y"), height: 0.65, color: field("color"), source: all});
    plot.scatter({x: field("left"), y: field("y"), marker: "x", size: 10, line_width: 2, line_color: ERROR, source: source(rows.filter((row) => row.flagged), ["left", "y"])});
    // A message may be narrower than a pixel, so the pointer gets a larger target.
    const targets = plot.scatter({x: field("left"), y: field("y"), size: 12, alpha: 0, source: all});
    hover(plot, targets, [["packet", "@packet{0}"], ["message", "@text"], ["at", "@left{0.000} ms"], ["bus", "@bus"], ["flag", "@state"]]);
    return plot;
  }

  // A lane for each message that lapsed, over the whole capture.
  function lapses({lapses: marks}, element) {
    const colors = {stopped: ERROR, missing: ERROR, dropout: SOME, off_rate: SOME, frozen: FROZEN};
    const lanes = [...new Set(marks.map((mark) => mark.lane))];
    const rows = marks.map((mark) => ({...mark, y: lanes.indexOf(mark.lane), color: colors[mark.rule]}));
    const plot = figure(60 + 18 * lanes.length, {x_range: range(0, data.duration_ns / 1e9), y_range: range(lanes.length - 0.4, -0.6), x_axis_label: SECONDS});
    nameTicks(plot, lanes.map((_, i) => i), lanes, element);
    const all = source(rows, Object.keys(rows[0]));
    const bars = plot.hbar({left: field("left"), right: field("right"), y: field("y"), height: 0.5, color: field("color"), source: all});
    // In a flight, a gap is narrower than a pixel.
    const starts = plot.scatter({x: field("left"), y: field("y"), marker: "diamond", size: 13, color: field("color"), source: all});
    for (const target of [bars, starts]) {
      hover(plot, target, [["message", "@lane"], ["rule", "@rule"], ["from", "@left{0.000} s, packet @packet{0}"], ["to", "@right{0.000} s"]]);
    }
    return plot;
  }

  // The legend is text above the plot, so it covers no value, and wraps in a narrow window.
  function addToLegend(element, color, text) {
    const entry = document.createElement("span");
    const key = document.createElement("i");
    key.className = "key";
    key.style.background = color;
    entry.append(key, text);
    element.parentElement.querySelector(".legend").append(entry);
  }

  // A signal over time, with a line for each channel, and the ICD's limits where the values come near them.
  function signal({lines, labels, limits, bin_ns}, element) {
    const text = (value) => labels[value] ?? String(value);
    const values = Object.keys(labels).map(Number);
    const plot = figure(190, {x_range: range(0, data.duration_ns / 1e9), x_axis_label: SECONDS, min_border_left: 80}, "box_zoom,pan,reset");
    if (values.length && values.length <= 12) {
      const seen = [...new Set(lines.flatMap((line) => [...line.least, ...line.most]))];
      const ticks = seen.length <= 12 ? seen : values;
      nameTicks(plot, ticks, ticks.map(text), element);
    } else {
      plot.yaxis.formatter = new Bokeh.BasicTickFormatter({power_limit_high: 9});
    }
    for (const location of limits) plot.add_layout(new Bokeh.Span({location, dimension: "width", line_dash: "dashed", line_color: ERROR}));
    lines.forEach((line, n) => {
      const color = [A, B, SOME, "#7b52ab", "#8c564b", "#d1569c", "#6b7280", "#8a9a1b"][n];
      const channel = line.channel[0] ? line.channel.join("/") : String(line.channel[1]);
      const breaks = new Set(line.breaks);
      const isAlone = (i) => (i === 0 ? breaks.size > 0 : breaks.has(i)) && (breaks.has(i + 1) || i + 1 === line.bin.length);
      const rows = line.bin.flatMap((bin, i) => {
        // The extreme nearer to the bin before comes first, so that a slope does not become a saw.
        const pair = [...new Set([line.least[i], line.most[i]])];
        if (line.most[i] < line.most[i - 1]) pair.reverse();
        // A value that no line reaches must show as a dot.
        const alpha = line.bin.length < 100 || isAlone(i) ? 1 : 0;
        const drawn = pair.map((y) => ({x: (bin * bin_ns) / 1e9, y, text: text(y), alpha}));
        // NaN lifts the pen over invalid data.
        return breaks.has(i) ? [{x: (line.bin[i - 1] * bin_ns) / 1e9, y: NaN, text: "", alpha: 0}, ...drawn] : drawn;
      });
      const points = source(rows, ["x", "y", "text", "alpha"]);
      const at = {x: field("x"), y: field("y"), source: points};
      if (lines.length > 1) addToLegend(element, color, `channel ${channel}`);
      if (values.length) plot.step({...at, mode: "after", line_color: color});
      else plot.line({...at, line_color: color});
      const targets = plot.scatter({...at, size: line.bin.length < 100 ? 5 : 4, color, alpha: field("alpha")});
      hover(plot, targets, [["value", "@text"], ["at", "@x{0.000} s"], ["channel", channel]]);
    });
    return plot;
  }

  const kinds = {load, map, responses, timeline, lapses, signal};
  const views = new Map();

  async function draw(element) {
    if (views.has(element)) return;
    views.set(element, null);
    const {kind, index} = element.dataset;
    const plot = kinds[kind]((kind === "signal" ? data.signals : data.channels)[index], element);
    const view = await Bokeh.Plotting.show(plot, element);
    await view.ready;
    views.set(element, view);
    element.classList.add("drawn");
  }

  // One at a time, and only what is open, so that the verdict can be read at once.
  let queue = Promise.resolve();
  function drawOpen() {
    for (const element of document.querySelectorAll("details[open] > .plot")) {
      if (!views.has(element)) queue = queue.then(() => draw(element)).catch(console.error);
    }
  }
  document.addEventListener("toggle", drawOpen, true);
  drawOpen();

  // A plot is not laid out again for the paper's width, but a picture of it scales.
  addEventListener("beforeprint", () => {
    for (const [element, view] of views) {
      if (view && element.closest("details").open) {
        const picture = element.querySelector("img") ?? element.appendChild(new Image());
        picture.src = view.export("png").canvas.toDataURL();
      }
    }
  });

  document.addEventListener("click", async ({target}) => {
    if (!target.matches(".finding button")) return;
    const code = target.previousElementSibling;
    try {
      await navigator.clipboard.writeText(code.textContent);
      target.textContent = "Copied";
    } catch {
      getSelection().selectAllChildren(code);
      target.textContent = document.execCommand("copy") ? "Copied" : "Press Ctrl+C";
    }
    setTimeout(() => (target.textContent = "Copy"), 2000);
  });
})();
