/** The sounding spectrum as a scrolling picture. It rests, and asks for nothing, during silence. */

import { byId } from "./dom.js";
import { INK, Plot, heat, penOf } from "./plot.js";
import { clamp, toDecibels } from "./units.js";

const BANDS = 320;
const LOW_HZ = 30;
const HIGH_HZ = 18000;
const COLUMNS = 240;
const COLUMN_MS = 50;
const TRAILING_COLUMNS = 12; // of silence, which set one sound apart from the next
const [FLOOR_DB, TOP_DB] = [-90, -18];
const AXIS_WIDTH = 36;

export class Spectrogram {
    #history = penOf(Object.assign(document.createElement("canvas"), { width: COLUMNS, height: BANDS }));
    #next = 0; // the history is a ring, and this is its oldest column
    #levels = new Array(BANDS).fill(0);
    #columnsLeft = 0;
    #isAsking = false;
    #plot = new Plot("spectrogram", () => this.#paint());

    /** @param {import("./link.js").Link} link */
    constructor(link) {
        link.on("/meters.reply", (levels) => {
            if (levels.some((level) => toDecibels(Number(level)) > FLOOR_DB)) this.wake();
        });
        link.on("/spectrum.reply", (args) => this.#add(args.slice(2).map(Number)));
        link.on("open", () => (this.#isAsking = false));
        setInterval(() => {
            if (this.#isAsking || this.#columnsLeft <= 0 || document.hidden) return;
            this.#isAsking = true;
            link.send("/spectrum", BANDS, LOW_HZ, HIGH_HZ);
        }, COLUMN_MS);
    }

    wake() {
        this.#columnsLeft = TRAILING_COLUMNS;
        byId("spectrogram-hint").hidden = true;
    }

    /** @param {number[]} amps */
    #add(amps) {
        const column = this.#history.createImageData(1, BANDS);
        const levels = amps.map((amp) => clamp((toDecibels(amp) - FLOOR_DB) / (TOP_DB - FLOOR_DB), 0, 1));

        levels.forEach((level, band) => {
            const glow = 0.55 * Math.max(levels[band - 1] ?? 0, levels[band + 1] ?? 0);

            column.data.set([...heat(Math.max(level, glow)), 255], 4 * (BANDS - 1 - band));
        });
        this.#history.putImageData(column, this.#next, 0);
        this.#next = (this.#next + 1) % COLUMNS;
        this.#levels = levels;
        this.#columnsLeft--;
        this.#isAsking = false;
        this.#plot.repaint();
    }

    #paint() {
        const plot = this.#plot;
        const { pen, width, height } = plot;
        const sideWidth = Math.min(64, width / 10);
        const right = width - sideWidth - 6;
        const step = (right - AXIS_WIDTH) / COLUMNS;
        const older = COLUMNS - this.#next;
        const seam = Math.round(AXIS_WIDTH + older * step);
        const { canvas } = this.#history;

        pen.imageSmoothingQuality = "high";
        pen.drawImage(canvas, this.#next, 0, older, BANDS, AXIS_WIDTH, 0, seam - AXIS_WIDTH, height);
        if (this.#next > 0) pen.drawImage(canvas, 0, 0, this.#next, BANDS, seam, 0, right - seam, height);
        plot.frequencyGrid((hz) => height * (1 - Math.log(hz / LOW_HZ) / Math.log(HIGH_HZ / LOW_HZ)), {
            left: AXIS_WIDTH,
            right: width,
            top: 0,
            bottom: height,
        });
        plot.box(right, 0, 1, height, INK.text, 0.25);
        this.#levels.forEach((level, band) => {
            const y = height * (1 - (band + 0.5) / BANDS);

            if (level > 0)
                plot.box(right + 1, y - 0.75, level * sideWidth, 1.5, `rgb(${heat(0.2 + level).join()})`);
        });
    }
}
