/** Sends a recording or a track file to a slot, in pieces. */

const PIECE_BYTES = 1 << 18;
const LIMIT_MIB = 256;

/**
 * Ends when the slot has its tracks, and throws the cause if the daemon refuses them.
 * @param {import("./link.js").Link} link
 * @param {number} slot
 * @param {File} file
 * @param {(fraction: number) => void} onProgress
 */
export async function upload(link, slot, file, onProgress) {
    if (file.size === 0) throw new Error("the file is empty");
    if (file.size > LIMIT_MIB << 20) throw new Error(`the file is larger than the limit of ${LIMIT_MIB} MiB`);
    for (let offset = 0; offset < file.size; offset += PIECE_BYTES) {
        const piece = new Uint8Array(await file.slice(offset, offset + PIECE_BYTES).arrayBuffer());

        onProgress((offset + piece.length) / file.size);
        if (offset + piece.length === file.size)
            return link.request("/track/upload", slot, offset, file.size, piece);
        link.send("/track/upload", slot, offset, file.size, piece);
        // Waiting for each piece keeps the link free for notes, and for a panic.
        await link.request("/sync", 0);
    }
}
