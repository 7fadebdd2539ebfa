// The map viewer. It reads the scripts that viewer.py writes.
//
// Slices are the array's own, so that each value shown is a voxel's. They are turned and mirrored
// to lie nearest to the world's axes, with the left side on the left.
(() => {
  "use strict";

  const ARRAYS = {
    "|u1": Uint8Array, "|i1": Int8Array, "<u2": Uint16Array, "<i2": Int16Array,
    "<u4": Uint32Array, "<i4": Int32Array, "<f4": Float32Array, "<f8": Float64Array,
  };
  // For each slice, the world's axes that run across it, up it and through it.
  const PLANES = [[1, 2, 0], [0, 2, 1], [0, 1, 2]];
  const PIXELS = { beside: 264, alone: 480 };
  const ONE_SIGN = [[68, 30, 130], [49, 104, 162], [33, 155, 140], [110, 205, 90], [253, 231, 37]];
  const BOTH_SIGNS = [[170, 240, 255], [30, 110, 230], [70, 60, 80], [220, 70, 30], [255, 235, 110]];
  const KEYS = {
    ArrowLeft: [0, -1], ArrowRight: [0, 1], ArrowDown: [1, -1], ArrowUp: [1, 1],
    PageDown: [2, -1], PageUp: [2, 1],
  };

  const apply = (matrix, [a, b, c]) => matrix.map((r) => r[0] * a + r[1] * b + r[2] * c + r[3]);
  const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
  const digits = (value, count) => Number.isNaN(value) ? "n/a"
    : String(Number.isInteger(value) ? value : Number(value.toPrecision(count)));
  const millimetres = (value) => String(Math.round(100 * value) / 100);

  function colour(stops, share) {
    const at = clamp(share, 0, 1) * (stops.length - 1);
    const below = Math.min(Math.floor(at), stops.length - 2);
    return stops[below].map((low, channel) => low + (at - below) * (stops[below + 1][channel] - low));
  }

  class Volumes {
    static async load(url) {
      const script = document.createElement("script");
      await new Promise((resolve, reject) => {
        script.onload = resolve;
        script.onerror = () => reject(new Error(`${decodeURIComponent(url)} is missing`));
        script.src = url;
        document.head.append(script);
      }).finally(() => script.remove());
      if (!script.image) throw new Error(`${decodeURIComponent(url)} is damaged`);
      const { header, packed } = script.image;
      const text = atob(packed);
      const bytes = new Uint8Array(text.length);
      for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
      const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
      return new Volumes(header, await new Response(stream).arrayBuffer());
    }

    constructor(header, buffer) {
      Object.assign(this, header);
      if (!ARRAYS[this.type]) throw new Error(`its values are of the type ${this.type}`);
      this.size = this.shape[0] * this.shape[1] * this.shape[2];
      this.stored = new ARRAYS[this.type](buffer, this.offset, this.size * this.volumes);
    }

    holds(voxel) {
      return voxel.every((index, axis) => index >= 0 && index < this.shape[axis]);
    }

    at([i, j, k], volume = 0) {
      const index = i + this.shape[0] * (j + this.shape[1] * k);
      return this.stored[index + volume * this.size] * this.slope + this.intercept;
    }

    // The value at each pixel of a plane, given the fractional voxels of the first pixel, of the
    // one beside it and of the one below it. It is 0 outside the image.
    sampler([first, beside, below], volume = 0) {
      const [[i0, ix, iy], [j0, jx, jy], [k0, kx, ky]] = first.map(
        (start, axis) => [start, beside[axis] - start, below[axis] - start],
      );
      const { stored, slope, intercept, shape: [ni, nj, nk] } = this, skipped = volume * this.size;
      return (x, y) => {
        const i = Math.round(i0 + x * ix + y * iy), j = Math.round(j0 + x * jx + y * jy);
        const k = Math.round(k0 + x * kx + y * ky);
        if (i < 0 || j < 0 || k < 0 || i >= ni || j >= nj || k >= nk) return 0;
        return stored[skipped + i + ni * (j + nj * k)] * slope + intercept;
      };
    }

    nearest(mm) {
      return apply(this.toVoxels, mm).map(Math.round);
    }

    // The range of the finite values other than zero, and the voxel that is farthest from zero.
    describe(volume) {
      let low = Infinity, high = -Infinity, largest = 0, index = -1;
      for (let i = 0; i < this.size; i++) {
        const value = this.stored[i + volume * this.size] * this.slope + this.intercept;
        if (value === 0 || !Number.isFinite(value)) continue;
        low = Math.min(low, value);
        high = Math.max(high, value);
        if (Math.abs(value) > largest) [largest, index] = [Math.abs(value), i];
      }
      const [nx, ny] = this.shape;
      if (index < 0) return { empty: true, stops: ONE_SIGN, peak: this.shape.map((n) => n >> 1) };
      const peak = [index % nx, Math.floor(index / nx) % ny, Math.floor(index / (nx * ny))];
      return low < 0 ? { peak, stops: BOTH_SIGNS, low: -largest, high: largest }
        : { peak, stops: ONE_SIGN, low: low < high ? low : 0, high };
    }
  }

  const backgrounds = new Map();

  function background(url) {
    if (!backgrounds.has(url)) backgrounds.set(url, Volumes.load(url));
    return backgrounds.get(url);
  }

  class Viewer {
    constructor(root) {
      this.root = root;
      this.canvases = [...root.querySelectorAll(".slice canvas")];
      this.field("map").onchange = () => this.open();
      this.field("volume").onchange = () => this.showVolume();
      this.field("threshold").oninput = () => this.image && this.draw();
      this.field("peak").onclick = () => this.move(this.range.peak);
      for (const axis of "xyz") this.field(axis).onchange = () => this.moveToTyped();
      this.canvases.forEach((canvas, plane) => {
        canvas.onpointerdown = canvas.onpointermove = (event) => this.point(event, plane);
        canvas.onpointerleave = () => { this.field("pointer").value = ""; };
        canvas.onkeydown = (event) => this.step(event, plane);
      });
      this.open();
    }

    field(name) {
      return this.root.querySelector(`[name="${name}"]`);
    }

    part(name) {
      return this.root.querySelector(`.${name}`);
    }

    get volume() {
      return this.field("volume").selectedIndex;
    }

    async open() {
      const url = this.field("map").value, request = this.request = {};
      // Nothing of the last map may stay on show under the new one's name.
      this.image = null;
      this.part("view").hidden = this.field("volume").parentElement.hidden = true;
      this.part("status").textContent = "Loading…";
      let image, behind;
      try {
        if (!url) throw new Error("it is too large for a browser. Open its NIfTI file");
        image = await Volumes.load(url);
        behind = image.background ? await background(image.background) : null;
      } catch (error) {
        if (request !== this.request) return;
        this.part("status").textContent = `This map cannot be shown: ${error.message}.`;
        return;
      }
      if (request !== this.request) return;
      Object.assign(this, { image, behind });
      const numbers = Array.from({ length: image.volumes }, (_, i) => `${i + 1} of ${image.volumes}`);
      this.field("volume").replaceChildren(...numbers.map((text) => new Option(text)));
      this.field("volume").parentElement.hidden = image.volumes === 1;
      this.field("threshold").value = 0;
      this.part("space").textContent = [
        image.mni ? "Coordinates are in MNI space, and the background is the MNI152 template."
          : "Coordinates are the image's own, and are not known to be in MNI space.",
        behind && !image.mni ? "Grey marks the voxels that have a value in any group map." : "",
        image.tiltDegrees ? `The slices are tilted by up to ${image.tiltDegrees}° from the axes.` : "",
      ].join(" ");
      this.layOut();
      this.showVolume();
      this.part("view").hidden = false;
    }

    layOut() {
      const { shape, axes, voxelMm } = this.image;
      const lengths = axes.map((axis) => shape[axis] * voxelMm[axis]);
      // A single slice, seen from its edge, is only a line.
      const flat = PLANES.map(([across, up]) => shape[axes[across]] < 2 || shape[axes[up]] < 2);
      const hidden = flat.map((isFlat) => isFlat && flat.includes(false));
      const pixelsPerMm = PIXELS[hidden.includes(true) ? "alone" : "beside"] / Math.max(...lengths);
      this.canvases.forEach((canvas, plane) => {
        [canvas.width, canvas.height] = PLANES[plane].slice(0, 2).map(
          (world) => Math.max(shape[axes[world]], Math.round(lengths[world] * pixelsPerMm)),
        );
        canvas.parentElement.hidden = hidden[plane];
      });
    }

    showVolume() {
      const range = this.range = this.image.describe(this.volume);
      const empty = range.empty ? " Nothing is coloured: no voxel has a value other than 0." : "";
      this.part("status").textContent = this.image.description + empty;
      this.part("scale").hidden = this.field("peak").hidden = Boolean(range.empty);
      if (!range.empty) {
        this.part("low").textContent = digits(range.low, 3);
        this.part("high").textContent = digits(range.high, 3);
        const bar = this.part("scale canvas"), context = bar.getContext("2d");
        for (let x = 0; x < bar.width; x++) {
          context.fillStyle = `rgb(${colour(range.stops, x / (bar.width - 1)).map(Math.round)})`;
          context.fillRect(x, 0, 1, 1);
        }
      }
      this.move(range.peak);
    }

    // The fractional voxel at a point of a slice, given as shares of its width and its height.
    voxelAt(plane, fromLeft, fromTop) {
      const { shape, axes, signs } = this.image, voxel = [...this.voxel];
      [fromLeft, 1 - fromTop].forEach((share, side) => {
        const world = PLANES[plane][side], axis = axes[world];
        voxel[axis] = (signs[world] > 0 ? share : 1 - share) * shape[axis] - 0.5;
      });
      return voxel;
    }

    within(voxel) {
      return voxel.map((index, axis) => clamp(Math.round(index), 0, this.image.shape[axis] - 1));
    }

    point(event, plane) {
      const box = event.target.getBoundingClientRect();
      const shares = [(event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height];
      const voxel = this.within(this.voxelAt(plane, ...shares));
      const place = apply(this.image.toMm, voxel).map(millimetres).join(", ");
      const value = digits(this.image.at(voxel, this.volume), 6);
      this.field("pointer").value = `Under the cursor: ${value} at (${place}) mm`;
      if (event.buttons & 1) this.move(voxel);
    }

    step(event, plane) {
      if (!KEYS[event.key]) return;
      event.preventDefault();
      const [side, direction] = KEYS[event.key], world = PLANES[plane][side], voxel = [...this.voxel];
      voxel[this.image.axes[world]] += direction * this.image.signs[world];
      this.move(this.within(voxel));
    }

    moveToTyped() {
      const voxel = this.image.nearest([..."xyz"].map((axis) => this.field(axis).valueAsNumber));
      if (this.image.holds(voxel)) this.move(voxel);
      else this.field("value").value = "none: outside the image";
    }

    move(voxel) {
      this.voxel = voxel;
      apply(this.image.toMm, voxel).forEach((mm, axis) => {
        this.field("xyz"[axis]).value = millimetres(mm);
      });
      this.field("value").value = digits(this.image.at(voxel, this.volume), 6);
      this.draw();
    }

    draw() {
      this.canvases.forEach((canvas, plane) => {
        if (canvas.parentElement.hidden) return;
        const context = canvas.getContext("2d");
        const pixels = context.createImageData(canvas.width, canvas.height);
        this.paint(pixels, plane);
        context.putImageData(pixels, 0, 0);
        this.drawCross(context, plane);
      });
    }

    paint({ data, width, height }, plane) {
      const { image, behind } = this, { stops, low, high, empty } = this.range;
      const threshold = Math.abs(this.field("threshold").valueAsNumber) || 0;
      const corners = [[0, 0], [1, 0], [0, 1]].map(
        ([x, y]) => this.voxelAt(plane, (x + 0.5) / width, (y + 0.5) / height),
      );
      const valueAt = image.sampler(corners, this.volume);
      const greyAt = behind?.sampler(corners.map((v) => apply(behind.toVoxels, apply(image.toMm, v))));
      const palette = Array.from({ length: 256 }, (_, level) => colour(stops, level / 255));
      for (let y = 0, at = 0; y < height; y++) {
        for (let x = 0; x < width; x++, at += 4) {
          const value = valueAt(x, y);
          if (!empty && value !== 0 && Math.abs(value) >= threshold) {
            const rgb = palette[Math.round(255 * clamp((value - low) / (high - low), 0, 1))];
            data[at] = rgb[0];
            data[at + 1] = rgb[1];
            data[at + 2] = rgb[2];
          } else if (greyAt) {
            data[at] = data[at + 1] = data[at + 2] = 0.8 * greyAt(x, y);
          }
          data[at + 3] = 255;
        }
      }
    }

    drawCross(context, plane) {
      const { shape, axes, signs } = this.image, { width, height } = context.canvas;
      const [fromLeft, fromBottom] = PLANES[plane].slice(0, 2).map((world) => {
        const share = (this.voxel[axes[world]] + 0.5) / shape[axes[world]];
        return signs[world] > 0 ? share : 1 - share;
      });
      const x = Math.floor(fromLeft * width), y = Math.floor((1 - fromBottom) * height), gap = 5;
      context.fillStyle = "rgb(255 255 255 / 60%)";
      context.fillRect(0, y, Math.max(x - gap, 0), 1);
      context.fillRect(x + gap + 1, y, width, 1);
      context.fillRect(x, 0, 1, Math.max(y - gap, 0));
      context.fillRect(x, y + gap + 1, 1, height);
    }
  }

  for (const root of document.querySelectorAll("details.viewer")) {
    root.addEventListener("toggle", () => {
      if (root.open) root.viewer ??= new Viewer(root);
    });
  }
})();
