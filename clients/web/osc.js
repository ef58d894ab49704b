/** OSC messages to bytes and back, for the types that the daemon takes and sends. */

/** @typedef {number | string | boolean | Uint8Array} Argument */
/** @typedef {{address: string, args: Argument[]}} Message */

const encoder = new TextEncoder();
const decoder = new TextDecoder();

/** @param {number} size */
const padded = (size) => (size + 3) & ~3;

/** @param {string} text */
function stringBytes(text) {
    const bytes = encoder.encode(text.replaceAll("\0", ""));
    const result = new Uint8Array(padded(bytes.length + 1));

    result.set(bytes);
    return result;
}

/**
 * A fraction goes as a double, so that 0.1 is saved in a patch as 0.1.
 * @param {Argument} arg
 * @returns {[tag: string, bytes: Uint8Array]}
 */
function encodeArgument(arg) {
    if (typeof arg === "string") return ["s", stringBytes(arg)];
    if (arg instanceof Uint8Array) {
        const bytes = new Uint8Array(4 + padded(arg.length));

        new DataView(bytes.buffer).setInt32(0, arg.length);
        bytes.set(arg, 4);
        return ["b", bytes];
    }
    const number = Number(arg);
    const isWhole = (number | 0) === number;
    const view = new DataView(new ArrayBuffer(isWhole ? 4 : 8));

    if (isWhole) view.setInt32(0, number);
    else view.setFloat64(0, number);
    return [isWhole ? "i" : "d", new Uint8Array(view.buffer)];
}

/**
 * @param {string} address
 * @param {Argument[]} args
 */
export function encode(address, args) {
    const encoded = args.map(encodeArgument);
    const tags = encoded.map(([tag]) => tag).join("");
    const parts = [stringBytes(address), stringBytes(`,${tags}`), ...encoded.map(([, bytes]) => bytes)];
    const packet = new Uint8Array(parts.reduce((size, part) => size + part.length, 0));
    let offset = 0;

    for (const part of parts) {
        packet.set(part, offset);
        offset += part.length;
    }
    return packet;
}

/**
 * @param {ArrayBuffer} packet
 * @returns {Message}
 */
export function decode(packet) {
    const bytes = new Uint8Array(packet);
    const view = new DataView(packet);
    let offset = 0;

    /** Moves past `size` bytes, and returns where they start. @param {number} size */
    function take(size) {
        const start = offset;

        offset += padded(size);
        return start;
    }

    function string() {
        const end = bytes.indexOf(0, offset);

        return decoder.decode(bytes.subarray(take(end + 1 - offset), end));
    }

    /** @param {string} tag */
    function argument(tag) {
        switch (tag) {
            case "i":
                return view.getInt32(take(4));
            case "f":
                return view.getFloat32(take(4));
            case "d":
                return view.getFloat64(take(8));
            case "s":
                return string();
            case "T":
            case "F":
                return tag === "T";
            default:
                throw new Error(`the OSC type '${tag}' is not supported`);
        }
    }

    const address = string();

    return { address, args: [...string().slice(1)].map(argument) };
}

/**
 * Cuts a reply's arguments into records of `size` each.
 * @template T
 * @param {T[]} args
 * @param {number} size
 */
export function records(args, size) {
    return Array.from({ length: Math.floor(args.length / size) }, (_, i) =>
        args.slice(i * size, (i + 1) * size),
    );
}
