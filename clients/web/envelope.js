/** The envelope as a shape, with a handle at each corner. */

import { onDrag } from "./dom.js";
import { INK, Plot } from "./plot.js";
import { travelOf } from "./travel.js";
import { clamp, mix, rounded, timeText } from "./units.js";

const STAGES = ["envelope.attack", "envelope.decay", "envelope.release"];
const MARGIN = { side: 14, top: 32, bottom: 22 };
const [STAGE_SHARE, HELD_SHARE] = [0.29, 0.13]; // of the width
const REACH_PIXELS = 32;

/** @param {import("./values.js").Values} patch */
export function showEnvelope(patch) {
    const plot = new Plot("envelope", paint);
    const span = () => plot.width - 2 * MARGIN.side;
    /** @param {number} level */
    const yOf = (level) => mix(plot.height - MARGIN.bottom, MARGIN.top, level);

    /** Each stage grows as its knob is turned, and a short one is still wide enough to see. */
    function stages() {
        const sustain = patch.number("envelope.sustain");
        const levels = [
            [0, 1],
            [1, sustain],
            [sustain, 0],
        ];
        let x = MARGIN.side;

        return STAGES.flatMap((name, i) => {
            const key = patch.keys.get(name);

            if (!key) return [];

            const travel = travelOf(key);
            const start = x + (i === 2 ? HELD_SHARE * span() : 0);

            x = start + STAGE_SHARE * span() * Math.sqrt(travel.toPlace(patch.number(name)));
            return { name, travel, start, x, y: yOf(levels[i][1]), from: levels[i][0], to: levels[i][1] };
        });
    }

    function paint() {
        const all = stages();
        const points = all.flatMap(({ start, x, from, to }, i) =>
            Array.from({ length: 25 }, (_, n) => {
                const part = n / 24;

                return [mix(start, x, part), yOf(mix(from, to, i === 0 ? part : (1 - 0.01 ** part) / 0.99))];
            }),
        );

        if (all.length === 0) return;
        plot.box(MARGIN.side, yOf(0), span(), 1, INK.text, 0.1);
        plot.box(all[2].start, MARGIN.top, 1, yOf(0) - MARGIN.top, INK.text, 0.1);
        plot.line(points, INK.motion, { width: 2, fillTo: yOf(0) });
        all.forEach((stage, i) => {
            plot.handle(stage, INK.motion);
            plot.label(
                `${"ADR"[i]} ${timeText(patch.number(stage.name))}`,
                MARGIN.side + (span() * i) / 3,
                yOf(0) + 13,
                "left",
            );
        });
    }

    patch.onChange.push(() => plot.repaint());
    onDrag(plot.canvas, (first) => {
        /** @param {{x: number, y: number}} place */
        const distance = ({ x, y }) => Math.hypot(x - first.x, y - first.y);
        const [stage] = stages().sort((a, b) => distance(a) - distance(b));

        if (!stage || distance(stage) > REACH_PIXELS) return undefined;
        return {
            move({ x, y }) {
                const share = Math.max(x - first.x + stage.x - stage.start, 0) / (STAGE_SHARE * span());

                patch.set(stage.name, stage.travel.toValue(share ** 2));
                if (stage.name === "envelope.decay")
                    patch.set("envelope.sustain", rounded(clamp((yOf(0) - y) / (yOf(0) - yOf(1)), 0, 1)));
            },
        };
    });
}
