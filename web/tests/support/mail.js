// A real SMTP server, which prints what it gets.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { eventually } from "./checks.js";
import { startHost } from "./server.js";

export async function startRelay() {
  const { url, stop: freePort } = await startHost();
  await freePort();
  const { host, hostname, port } = new URL(url);
  const child = spawn(process.env.POSTERN_PYTHON, ["-u", "-m", "aiosmtpd", "-n", "-l", host]);
  let printed = "";
  child.stdout.on("data", (text) => (printed += text));
  await eventually(async () => {
    const socket = connect(port, hostname);
    await once(socket, "connect");
    socket.destroy();
  });
  const messages = () =>
    printed
      .replace(/=\r?\n/g, "")
      .split("END MESSAGE")
      .slice(0, -1);
  return {
    settings: { POSTERN_SMTP_URL: `smtp://${host}`, POSTERN_MAIL_FROM: "postern@example.org" },
    stop: () => child.kill(),
    /** The first URL in each message to this address. */
    urlsTo: (address) =>
      messages()
        .filter((message) => message.match(/^To: .*$/m)[0].includes(address))
        .map((message) => message.match(/http:\/\/\S+/)[0]),
  };
}
