// usage: node browser.js
// Starts Chromium. Each line of input is a JSON string, the body of an async function that can use
// `open`, `page` and `problems`. Each line of output is its result or its error, as JSON.
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";

const AsyncFunction = (async () => {}).constructor;
const browser = await chromium.launch({
    executablePath: "/usr/bin/chromium",
    args: ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"],
});
const problems = [];
let page;

// This runs in the page. It adds `exchange`, which sends bytes on the WebSocket that the page last used,
// behind all that the page has sent, and waits for the bytes of the answer.
function offerExchange() {
    const { send } = WebSocket.prototype;
    let socket;

    WebSocket.prototype.send = function (data) {
        socket = this;
        send.call(this, data);
    };
    globalThis.exchange = (question, answer) =>
        new Promise((resolve, reject) => {
            setTimeout(() => reject(new Error("the daemon did not answer")), 30000);
            socket.addEventListener("message", ({ data }) => {
                if (String(new Uint8Array(data)) === String(answer)) resolve();
            });
            socket.send(new Uint8Array(question));
        });
}

async function open(url, options) {
    page = await browser.newPage(options);
    await page.addInitScript(offerExchange);
    page.on("pageerror", (error) => problems.push(String(error)));
    page.on("console", (entry) => entry.text().includes("Content Security") && problems.push(entry.text()));
    await page.goto(url);
}

for await (const line of createInterface({ input: process.stdin })) {
    try {
        const run = new AsyncFunction("open", "page", "problems", JSON.parse(line));

        console.log(JSON.stringify({ result: (await run(open, page, problems)) ?? null }));
    } catch (error) {
        console.log(JSON.stringify({ error: String(error) }));
    }
}
await browser.close();
