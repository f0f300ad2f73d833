// The base map: the scenario's own roads, fetched by tile and painted on canvas.
// Tiles keep their geometry, so a change of colours repaints without fetching.
(() => {
  const TILE_PX = 512;
  const NAME_OFFSET_PX = 9;
  const PLAIN = {
    light: { 1: "#8793a3", 2: "#aab3c0", 3: "#ccd2db", text: "#46525f", halo: "#f7f8fa" },
    dark: { 1: "#76859a", 2: "#526073", 3: "#364252", text: "#b5c0ce", halo: "#151c26" },
  };
  const WIDTH_PX = { 1: 1.9, 2: 1.3, 3: 0.7 };

  const RoadLayer = L.GridLayer.extend({
    // `tileAt(zoom, column, row)` promises a tile's roads.
    initialize(tileAt, bounds) {
      L.GridLayer.prototype.initialize.call(this, { tileSize: TILE_PX, bounds, pane: "roads", noWrap: true });
      this.tileAt = tileAt;
      this.look = { theme: "light", codes: null, colours: [] };
    },

    setLook(look) {
      this.look = look;
      for (const { el } of Object.values(this._tiles ?? {})) paint(el, look);
    },

    createTile({ x, y, z }, done) {
      const canvas = document.createElement("canvas");
      canvas.width = canvas.height = Math.round(TILE_PX * window.devicePixelRatio);
      this.tileAt(z, x, y)
        .then((tile) => {
          canvas.tile = { ...tile, zoom: z };
          paint(canvas, this.look);
          done(null, canvas);
        })
        .catch((error) => done(error, canvas));
      return canvas;
    },
  });

  function paint(canvas, { theme, codes, colours }) {
    if (!canvas.tile) return;
    const { road, grade, count, xy, names, zoom } = canvas.tile;
    const pen = canvas.getContext("2d");
    pen.reset();
    pen.scale(canvas.width / TILE_PX, canvas.width / TILE_PX);
    pen.lineCap = pen.lineJoin = "round";

    // One path for each look, plain minor roads first and coloured roads last.
    const paths = new Map();
    for (let k = 0, at = 0; k < road.length; at += 2 * count[k++]) {
      const look = (codes ? codes[road[k]] : 0) * 4 + (4 - grade[k]);
      if (!paths.has(look)) paths.set(look, new Path2D());
      const path = paths.get(look);
      path.moveTo(xy[at] / 2, xy[at + 1] / 2);
      for (let p = 1; p < count[k]; p++) path.lineTo(xy[at + 2 * p] / 2, xy[at + 2 * p + 1] / 2);
    }
    const scale = Math.min(Math.max(1.3 ** (zoom - 13), 0.6), 4.5);
    for (const [look, path] of [...paths].sort((one, other) => one[0] - other[0])) {
      const code = Math.floor(look / 4), rank = 4 - (look % 4);
      pen.strokeStyle = code ? colours[code - 1] : PLAIN[theme][rank];
      pen.lineWidth = WIDTH_PX[rank] * scale + (code ? 0.6 : 0);
      pen.stroke(path);
    }
    paintNames(pen, names, PLAIN[theme]);
  }

  function paintNames(pen, names, plain) {
    Object.assign(pen, { font: "11px sans-serif", textAlign: "center", textBaseline: "middle", lineWidth: 3 });
    Object.assign(pen, { fillStyle: plain.text, strokeStyle: plain.halo });
    const taken = [];
    for (const [x, y, angle, text] of names) {
      const half = pen.measureText(text).width / 2;
      const reachX = half * Math.abs(Math.cos(angle)) + 15, reachY = half * Math.abs(Math.sin(angle)) + 15;
      const box = L.bounds([x - reachX, y - reachY], [x + reachX, y + reachY]);
      if (!L.bounds([0, 0], [TILE_PX, TILE_PX]).contains(box) || taken.some((other) => other.intersects(box))) continue;
      taken.push(box);
      pen.save();
      pen.translate(x, y);
      pen.rotate(angle);
      // Beside the road and not on it, where it would hide that a short one is closed.
      pen.strokeText(text, 0, -NAME_OFFSET_PX);
      pen.fillText(text, 0, -NAME_OFFSET_PX);
      pen.restore();
    }
  }

  window.floodcore = { RoadLayer, TILE_PX };
})();
