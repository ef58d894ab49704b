/** A slot's tracks as lines over time, with the playhead. */

import { INK, Plot, heat, penOf } from "./plot.js";
import { clamp, toDecibels } from "./units.js";

const [LOW_HZ, HIGH_HZ] = [40, 16000];
const RANGE_DB = 66;
const AXIS_WIDTH = 36;

export class Lines {
    duration = 0;
    position = 0;
    plot = new Plot("lines", () => this.#paint());

    /** @type {number[][][]} each track's time, frequency and amplitude at some points, strongest first */
    #tracks = [];
    /** The tracks are drawn here once, since the playhead moves all the time. */
    #picture = document.createElement("canvas");
    #isStale = true;

    /** @param {number[][][]} tracks */
    show(tracks) {
        this.#tracks = tracks;
        this.#isStale = true;
        this.plot.repaint();
    }

    /** @param {number} x */
    secondsAt(x) {
        return clamp((x - AXIS_WIDTH) / (this.plot.width - AXIS_WIDTH), 0, 1) * this.duration;
    }

    /** @param {number} seconds */
    #xOf(seconds) {
        return AXIS_WIDTH + ((this.plot.width - AXIS_WIDTH) * seconds) / this.duration;
    }

    /** @param {number} hz */
    #yOf(hz) {
        return this.plot.height * (1 - Math.log(Math.max(hz, 1) / LOW_HZ) / Math.log(HIGH_HZ / LOW_HZ));
    }

    #drawTracks() {
        const { width, height } = this.plot.canvas;
        const pen = penOf(Object.assign(this.#picture, { width, height }));
        const loudest = this.#tracks.flat().reduce((most, [, , amp]) => Math.max(most, amp), 1e-9);

        pen.scale(width / this.plot.width, height / this.plot.height);
        pen.lineCap = "round";
        for (const points of [...this.#tracks].reverse()) {
            points.slice(1).forEach(([seconds, hz, amp], i) => {
                const level = clamp(1 + toDecibels(Math.max(amp, points[i][2]) / loudest) / RANGE_DB, 0, 1);

                pen.strokeStyle = `rgb(${heat(0.15 + 0.85 * level).join()})`;
                pen.lineWidth = 0.7 + 1.3 * level;
                pen.beginPath();
                pen.moveTo(this.#xOf(points[i][0]), this.#yOf(points[i][1]));
                pen.lineTo(this.#xOf(seconds), this.#yOf(hz));
                pen.stroke();
            });
        }
        this.#isStale = false;
    }

    #paint() {
        const { plot } = this;

        if (this.duration === 0) return;
        if (
            this.#isStale ||
            this.#picture.width !== plot.canvas.width ||
            this.#picture.height !== plot.canvas.height
        )
            this.#drawTracks();
        plot.frequencyGrid((hz) => this.#yOf(hz), {
            left: AXIS_WIDTH,
            right: plot.width,
            top: 0,
            bottom: plot.height,
        });
        plot.pen.drawImage(this.#picture, 0, 0, plot.width, plot.height);
        plot.box(Math.min(this.#xOf(this.position), plot.width - 2), 0, 2, plot.height, INK.shaping);
    }
}
