// usage: node clients.js oscquery|osc|node-osc PORT [REPLY_PORT]
// Uses the daemon through a client from npm, and prints what that client made of it, as JSON.
import { once } from "node:events";
import { Client, Server } from "node-osc";
import osc from "osc";
import { OSCQueryDiscovery } from "oscquery";

const HOST = "127.0.0.1";
const [port, replyPort] = process.argv.slice(3).map(Number);

const clients = {
    async oscquery() {
        const service = await new OSCQueryDiscovery().queryNewService(HOST, port);

        return { host: service.hostInfo, methods: service.flat() };
    },

    // It encodes a nested list as an array, and true as T.
    async osc() {
        const udp = new osc.UDPPort({
            localAddress: HOST,
            localPort: 0,
            remoteAddress: HOST,
            remotePort: port,
        });

        udp.open();
        await once(udp, "ready");
        udp.send({ address: "/bank/harmonics", args: [0, 110, [0.2, 0.1, 0.05]] });
        udp.send({ address: "/slot/0/loop", args: [true] });
        udp.send({ address: "/track/get", args: [0, "loop"] });
        return (await once(udp, "message"))[0];
    },

    // It sends from one socket and listens on another.
    async "node-osc"() {
        const server = new Server(replyPort, HOST);
        const heard = [];

        await once(server, "listening");
        new Client(HOST, port).send("/subscribe", 5, 0.05, replyPort);
        return new Promise((resolve) =>
            server.on("message", ([address]) => heard.push(address) === 3 && resolve(heard)),
        );
    },
};

process.stdout.write(JSON.stringify(await clients[process.argv[2]]()), () => process.exit());
