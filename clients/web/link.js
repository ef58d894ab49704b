/** The WebSocket to the daemon. It keeps a subscription alive, and reconnects by itself. */

import { decode, encode } from "./osc.js";

/** @typedef {import("./osc.js").Argument} Argument */
/** @typedef {{resolve: () => void, reject: (error: Error) => void}} Waiter */

const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 2000;
const SILENCE_MS = 6000; // a link that brings no status for this long is dead, whatever TCP thinks
const RENEWAL_MS = 20000;
const SUBSCRIPTION_SECONDS = 60;
const STATUS_SECONDS = { visible: 0.1, hidden: 2 };

export class Link {
    /** @type {WebSocket | null} */
    #socket = null;
    /** @type {Map<string, ((args: Argument[]) => void)[]>} */
    #handlers = new Map();
    /** @type {Map<string, Waiter[]>} those who wait for /done or /fail, by the address they sent */
    #waiters = new Map();
    #retryMs = FIRST_RETRY_MS;
    #heardAt = 0;
    #subscribedAt = 0;

    /** @param {string} url */
    constructor(url) {
        this.url = url;
        this.on("/done", ([address]) => this.#waiters.get(String(address))?.shift()?.resolve());
        this.on("/synced", () => this.#waiters.get("/sync")?.shift()?.resolve());
        this.on("/fail", ([address, cause]) =>
            this.#waiters
                .get(String(address))
                ?.shift()
                ?.reject(new Error(String(cause))),
        );
        // A hidden page's timers may run only once a minute, but its messages still arrive.
        this.on("/status.reply", () => {
            if (performance.now() - this.#subscribedAt > RENEWAL_MS) this.#subscribe();
        });
        document.addEventListener("visibilitychange", () => this.#subscribe());
        setInterval(() => {
            if (this.#socket && performance.now() - this.#heardAt > SILENCE_MS) this.#drop();
        }, 1000);
    }

    get isOpen() {
        return this.#socket?.readyState === WebSocket.OPEN;
    }

    connect() {
        const socket = new WebSocket(this.url);

        this.#socket = socket;
        this.#heardAt = performance.now();
        socket.binaryType = "arraybuffer";
        socket.onclose = () => this.#drop();
        socket.onopen = () => {
            this.send("/connection/tether", 1); // so that a page that vanishes leaves no note sounding
            this.#subscribe();
            this.#emit("open", []);
        };
        socket.onmessage = ({ data }) => {
            this.#heardAt = performance.now();
            this.#retryMs = FIRST_RETRY_MS;
            if (data instanceof ArrayBuffer) {
                const { address, args } = decode(data);

                this.#emit(address, args);
            }
        };
    }

    /**
     * @param {string} event An OSC address, or "open" or "close".
     * @param {(args: Argument[]) => void} handler
     */
    on(event, handler) {
        this.#handlers.set(event, [...(this.#handlers.get(event) ?? []), handler]);
    }

    /**
     * What is sent while there is no connection is dropped, since it would be stale on arrival.
     * @param {string} address
     * @param {Argument[]} args
     */
    send(address, ...args) {
        if (this.isOpen) this.#socket?.send(encode(address, args));
    }

    /**
     * Sends a message that is answered by /done, /synced or /fail, and waits for that.
     * @param {string} address
     * @param {Argument[]} args
     * @returns {Promise<void>}
     */
    request(address, ...args) {
        return new Promise((resolve, reject) => {
            if (!this.isOpen) throw new Error("there is no connection to partiald");
            this.#waiters.set(address, [...(this.#waiters.get(address) ?? []), { resolve, reject }]);
            this.send(address, ...args);
        });
    }

    #subscribe() {
        this.#subscribedAt = performance.now();
        this.send("/subscribe", SUBSCRIPTION_SECONDS, STATUS_SECONDS[document.visibilityState]);
    }

    #drop() {
        if (this.#socket) {
            this.#socket.onclose = this.#socket.onmessage = this.#socket.onopen = null;
            this.#socket.close();
        }
        this.#socket = null;
        for (const waiter of [...this.#waiters.values()].flat())
            waiter.reject(new Error("the connection to partiald was lost"));
        this.#waiters.clear();
        this.#emit("close", []);
        setTimeout(() => this.connect(), this.#retryMs);
        this.#retryMs = Math.min(2 * this.#retryMs, LONGEST_RETRY_MS);
    }

    /**
     * @param {string} event
     * @param {Argument[]} args
     */
    #emit(event, args) {
        for (const handler of this.#handlers.get(event) ?? []) handler(args);
    }
}
