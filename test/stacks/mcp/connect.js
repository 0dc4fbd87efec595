import { spawn } from 'node:child_process';

const about = { name: 'test', version: '1.0.0' };

async function clientParts(sdk) {
  const names =
    sdk === 'sdk'
      ? ['sdk/client/index.js', 'sdk/client/stdio.js', 'sdk/client/streamableHttp.js']
      : ['client', 'client/stdio'];
  return Object.assign({}, ...(await Promise.all(names.map((name) => import(`@modelcontextprotocol/${name}`)))));
}

/** Starts a server, and connects the same SDK's client. `received` has each message as it arrived. */
export async function connect({ sdk, over, pin }) {
  const { Client, StdioClientTransport, StreamableHTTPClientTransport } = await clientParts(sdk);
  const args = ['serve.js', sdk, over];
  const cwd = import.meta.dirname;
  const seen = { received: [], log: '', stdout: '' };
  let transport;
  let child;
  if (over === 'stdio') {
    transport = new StdioClientTransport({ command: process.execPath, args, cwd, stderr: 'pipe' });
    transport.stderr.on('data', (text) => void (seen.log += text));
  } else {
    child = spawn(process.execPath, args, { cwd });
    child.stdout.on('data', (text) => void (seen.stdout += text));
    const port = await new Promise((resolve, reject) => {
      child.on('close', () => reject(new Error(seen.log)));
      child.stderr.on('data', (text) => {
        seen.log += text;
        const found = /Listening on (\d+)/.exec(seen.log);
        if (found) resolve(found[1]);
      });
    });
    transport = new StreamableHTTPClientTransport(new URL(`http://127.0.0.1:${port}/mcp`));
  }

  const client = new Client(about, pin && { versionNegotiation: { mode: { pin } } });
  await client.connect(transport);
  const { onmessage } = transport;
  transport.onmessage = (message, extra) => {
    seen.received.push(message);
    onmessage(message, extra);
  };
  return {
    seen,
    call: (params, options) =>
      sdk === 'sdk' ? client.callTool(params, undefined, options) : client.callTool(params, options),
    async close() {
      await client.close();
      child?.kill();
    },
  };
}
