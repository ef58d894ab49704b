/** A canvas that is as sharp as the screen, and is painted at most once a frame. */

import { find } from "./dom.js";

const style = getComputedStyle(document.documentElement);

/** @param {string} name */
const colour = (name) => style.getPropertyValue(`--${name}`).trim();

export const INK = {
    screen: colour("screen"),
    grid: colour("grid"),
    faint: colour("faint"),
    text: colour("text"),
    source: colour("source"),
    shaping: colour("shaping"),
    motion: colour("motion"),
};

/** @type {[level: number, red: number, green: number, blue: number][]} */
const HEAT = [
    [0, 10, 11, 15],
    [0.22, 44, 24, 70],
    [0.45, 146, 48, 86],
    [0.66, 234, 112, 58],
    [0.84, 255, 190, 92],
    [1, 255, 248, 226],
];

/**
 * The colour of a level from 0 to 1, as red, green and blue. Lightness rises with it.
 * @param {number} level
 */
export function heat(level) {
    const within = Math.min(Math.max(level, 0), 1);
    const above = Math.max(
        HEAT.findIndex(([stop]) => stop >= within),
        1,
    );
    const [from, to] = [HEAT[above - 1], HEAT[above]];
    const fraction = (within - from[0]) / (to[0] - from[0]);

    return [1, 2, 3].map((i) => Math.round(from[i] + (to[i] - from[i]) * fraction));
}

/** @param {HTMLCanvasElement} canvas */
export function penOf(canvas) {
    const pen = canvas.getContext("2d");

    if (!pen) throw new Error("this browser cannot draw on a canvas");
    return pen;
}

export class Plot {
    width = 0;
    height = 0;
    #isStale = false;

    /**
     * @param {string} id
     * @param {() => void} paint
     */
    constructor(id, paint) {
        this.canvas = find(id, HTMLCanvasElement);
        this.pen = penOf(this.canvas);
        this.paint = paint;
        new ResizeObserver(() => {
            this.width = this.canvas.clientWidth;
            this.height = this.canvas.clientHeight;
            this.canvas.width = Math.round(this.width * devicePixelRatio);
            this.canvas.height = Math.round(this.height * devicePixelRatio);
            this.#paintNow();
        }).observe(this.canvas);
    }

    repaint() {
        if (!this.#isStale) requestAnimationFrame(() => this.#paintNow());
        this.#isStale = true;
    }

    #paintNow() {
        this.#isStale = false;
        if (this.width === 0 || this.height === 0) return;
        this.pen.setTransform(this.canvas.width / this.width, 0, 0, this.canvas.height / this.height, 0, 0);
        this.pen.clearRect(0, 0, this.width, this.height);
        this.pen.font = `10px ${style.fontFamily}`;
        this.pen.textBaseline = "middle";
        this.pen.lineJoin = this.pen.lineCap = "round";
        this.paint();
    }

    /**
     * @param {number} x
     * @param {number} y
     * @param {number} width
     * @param {number} height
     * @param {string | CanvasGradient} fill
     */
    box(x, y, width, height, fill, opacity = 1) {
        this.pen.globalAlpha = opacity;
        this.pen.fillStyle = fill;
        this.pen.fillRect(x, y, width, height);
        this.pen.globalAlpha = 1;
    }

    /**
     * @param {string} text
     * @param {number} x
     * @param {number} y
     * @param {CanvasTextAlign} align
     */
    label(text, x, y, align, ink = INK.faint) {
        this.pen.fillStyle = ink;
        this.pen.textAlign = align;
        this.pen.fillText(text, x, y);
    }

    /**
     * @param {number[][]} points
     * @param {string} ink
     * @param {{width?: number, opacity?: number, dashes?: number[], fillTo?: number}} options
     *     `fillTo` is the height down to which the area under the line is tinted.
     */
    line(points, ink, { width = 1, opacity = 1, dashes = [], fillTo } = {}) {
        const { pen } = this;

        pen.beginPath();
        for (const [x, y] of points) pen.lineTo(x, y);
        Object.assign(pen, { strokeStyle: ink, fillStyle: ink, lineWidth: width, globalAlpha: opacity });
        pen.setLineDash(dashes);
        pen.stroke();
        pen.setLineDash([]);
        if (fillTo !== undefined) {
            pen.lineTo(points[points.length - 1][0], fillTo);
            pen.lineTo(points[0][0], fillTo);
            pen.globalAlpha = 0.07;
            pen.fill();
        }
        pen.globalAlpha = 1;
    }

    /**
     * A ring that can be dragged.
     * @param {{x: number, y: number}} place
     * @param {string} ink
     */
    handle({ x, y }, ink) {
        const { pen } = this;

        pen.beginPath();
        pen.arc(x, y, 5.5, 0, 2 * Math.PI);
        Object.assign(pen, { fillStyle: INK.screen, strokeStyle: ink, lineWidth: 2 });
        pen.fill();
        pen.stroke();
    }

    /**
     * Rules and names the round frequencies that lie between two heights.
     * @param {(hz: number) => number} yOf
     * @param {{left: number, right: number, top: number, bottom: number}} area
     */
    frequencyGrid(yOf, { left, right, top, bottom }) {
        const isRoomy = yOf(100) - yOf(200) > 15;

        for (const hz of isRoomy ? [50, 100, 200, 500, 1000, 2000, 5000, 10000] : [100, 1000, 10000]) {
            const y = Math.round(yOf(hz));

            if (y < top + 4 || y > bottom - 4) continue;
            this.box(left, y, right - left, 1, INK.text, 0.06);
            this.label(hz < 1000 ? String(hz) : `${hz / 1000}k`, left - 7, y, "right");
        }
    }
}
