/** The values under one OSCQuery address, such as /channel/1, kept in step with the daemon. */

/**
 * @typedef {object} Key
 * @property {string} name Such as "filter.cutoff".
 * @property {string} address
 * @property {string} type OSC's type tag.
 * @property {string} unit
 * @property {string} help
 * @property {number} low This and `high` are the ends of the useful range.
 * @property {number} high
 * @property {number | undefined} initial
 * @property {string} curve
 * @property {boolean} isSettable
 * @property {string[] | undefined} choices
 */

/**
 * @typedef {object} QueryNode
 * @property {string} FULL_PATH
 * @property {Record<string, QueryNode>} [CONTENTS]
 * @property {number} ACCESS
 * @property {string} [TYPE]
 * @property {(number | string | boolean)[]} [VALUE]
 * @property {({MIN?: number, MAX?: number, VALS?: string[]} | null)[]} [RANGE]
 * @property {string[]} [EXTENDED_TYPE]
 * @property {string[]} [CURVE]
 * @property {number[]} [DEFAULT]
 * @property {string} [HELP]
 */

/** For this long after we set a value, the daemon's reports of it may be of an earlier one. */
const ECHO_MS = 250;
const READ_AND_WRITE = 3;

/** @type {(node: QueryNode) => QueryNode[]} */
const leaves = (node) => (node.VALUE ? [node] : Object.values(node.CONTENTS ?? {}).flatMap(leaves));

/** @type {(node: QueryNode, root: string) => Key} */
const keyOf = (node, root) => ({
    name: node.FULL_PATH.slice(root.length + 1).replace("/", "."),
    address: node.FULL_PATH,
    type: node.TYPE ?? "",
    unit: node.EXTENDED_TYPE?.[0] ?? "",
    help: node.HELP ?? "",
    low: node.RANGE?.[0]?.MIN ?? 0,
    high: node.RANGE?.[0]?.MAX ?? 1,
    initial: node.DEFAULT?.[0],
    curve: node.CURVE?.[0] ?? "linear",
    isSettable: node.ACCESS === READ_AND_WRITE,
    choices: node.RANGE?.[0]?.VALS,
});

export class Values {
    /** @type {Map<string, Key>} */
    keys = new Map();
    /** @type {((name?: string) => void)[]} Each gets the name of what changed, or none after a load. */
    onChange = [];
    /** @type {((name: string) => void)[]} These hear only of what this page sets. */
    onSet = [];

    /** @type {Map<string, number | string>} */
    #values = new Map();
    /** @type {Map<string, {timer: number, reported?: number | string}>} */
    #echoes = new Map();
    /** @type {Map<string, number | string>} what has changed since the running load was asked for */
    #newer = new Map();
    #isLoading = false;
    #isStale = false;

    /**
     * @param {import("./link.js").Link} link
     * @param {string} root
     */
    constructor(link, root) {
        this.link = link;
        this.root = root;
    }

    /** @param {string} name */
    number(name, otherwise = 0) {
        return Number(this.#values.get(name) ?? otherwise);
    }

    /** @param {string} name */
    text(name) {
        return String(this.#values.get(name) ?? "");
    }

    /** Reads everything again. Calls that come meanwhile cause one more reading. */
    async load(root = this.root) {
        if (root !== this.root) this.#forgetEchoes();
        this.root = root;
        this.#isStale = true;
        if (this.#isLoading) return;
        this.#isLoading = true;
        while (this.#isStale) {
            const asked = this.root;

            this.#isStale = false;
            this.#newer.clear();

            // A failure means that the link is down, and its return brings another load.
            const tree = await fetch(asked)
                .then((response) => response.json())
                .catch(() => null);

            if (tree && asked === this.root) this.#adopt(tree);
        }
        this.#isLoading = false;
    }

    /**
     * @param {string} name
     * @param {number | string} value
     */
    set(name, value) {
        if (value === this.#values.get(name)) return;
        this.link.send(`${this.root}/${name.replace(".", "/")}`, value);
        clearTimeout(this.#echoes.get(name)?.timer);
        this.#echoes.set(name, { timer: setTimeout(() => this.#settle(name), ECHO_MS) });
        this.#store(name, value);
        for (const listener of this.onSet) listener(name);
    }

    /**
     * Takes a change that the daemon has reported.
     * @param {string} name
     * @param {number | string} value
     */
    hear(name, value) {
        const echo = this.#echoes.get(name);

        if (echo) echo.reported = value;
        else this.#store(name, value);
    }

    /** @param {string} name */
    #settle(name) {
        const reported = this.#echoes.get(name)?.reported;

        this.#echoes.delete(name);
        if (reported !== undefined) this.#store(name, reported);
    }

    #forgetEchoes() {
        for (const { timer } of this.#echoes.values()) clearTimeout(timer);
        this.#echoes.clear();
    }

    /** @param {QueryNode} tree */
    #adopt(tree) {
        for (const node of leaves(tree)) {
            const key = keyOf(node, this.root);
            const value = node.VALUE?.[0] ?? 0;

            this.keys.set(key.name, key);
            this.#values.set(
                key.name,
                this.#newer.get(key.name) ?? (typeof value === "string" ? value : Number(value)),
            );
        }
        for (const listener of this.onChange) listener();
    }

    /**
     * @param {string} name
     * @param {number | string} value
     */
    #store(name, value) {
        this.#values.set(name, value);
        this.#newer.set(name, value);
        for (const listener of this.onChange) listener(name);
    }
}
