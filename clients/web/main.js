/** Puts the panel together. It uses only the daemon's public OSC and OSCQuery. */

import { byId, create, onSegment, setAttributes } from "./dom.js";
import { showEnvelope } from "./envelope.js";
import { Keyboard } from "./keyboard.js";
import { showLibrary } from "./library.js";
import { Link } from "./link.js";
import { records } from "./osc.js";
import { Partials } from "./partials.js";
import { showPatch } from "./patch.js";
import { Slots } from "./slots.js";
import { Spectrogram } from "./spectrogram.js";
import { showStatus } from "./status.js";
import { hzToKey } from "./units.js";
import { Values } from "./values.js";

const CHANNELS = 16;

let chosen = 1;
const channel = () => chosen;
const link = new Link(`${location.protocol === "https:" ? "wss" : "ws"}://${location.host}/`);
const patch = new Values(link, "/channel/1");
const keyboard = new Keyboard(link, channel);
const partials = new Partials(link, patch, keyboard, channel);
const spectrogram = new Spectrogram(link);
const buttons = Array.from({ length: CHANNELS }, (_, i) =>
    create(
        "button",
        { type: "button", value: i + 1, "aria-label": `Channel ${i + 1}`, "aria-pressed": String(i === 0) },
        String(i + 1),
    ),
);

/** Lights the channels and the keys that are held, from here or from anywhere else. */
function followVoices() {
    let hadVoices = false;

    link.on("/status.reply", (args) => {
        const hasVoices = args[args.indexOf("voices") + 1] !== 0;

        if (hasVoices || hadVoices) link.send("/voice/list");
        hadVoices = hasVoices;
    });
    link.on("/voice/list.reply", (args) => {
        const held = records(args.map(Number), 4).filter(([, , , isReleased]) => !isReleased);

        buttons.forEach((button, i) =>
            button.classList.toggle(
                "busy",
                held.some(([number]) => number === i + 1),
            ),
        );
        keyboard.showSounding(
            held
                .filter(([number]) => number === chosen)
                .map(([, hz]) => Math.round(hzToKey(hz) - patch.number("patch.transpose"))),
        );
    });
}

byId("channels").append(...buttons);
onSegment(byId("channels"), (number) => {
    chosen = Number(number);
    patch.load(`/channel/${chosen}`);
});
onSegment(byId("views"), (view) => {
    document.body.dataset.view = view;
    document.querySelector("main")?.scrollTo(0, 0);
});
keyboard.onNote.push(() => spectrogram.wake());
link.on("open", () => {
    patch.load();
    link.send("/patch/names");
});
link.on("/patch/changed", ([number]) => {
    if (partials.isDrawing) return;
    if (number === chosen) patch.load();
    link.send("/patch/names");
});
link.on("/patch/names.reply", (names) =>
    names.forEach((name, i) => setAttributes(buttons[i], { title: String(name) })),
);
showStatus(link, () => keyboard.releaseAll());
showLibrary(link, patch, channel);
showPatch(link, patch, channel);
showEnvelope(patch);
followVoices();
new Slots(link);
link.connect();
