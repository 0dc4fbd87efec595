// node serve.js <sdk|server> <stdio|http>
import { randomUUID } from 'node:crypto';
import { createServer } from 'node:http';
import { withTools } from './tools.js';

const [sdk, transport] = process.argv.slice(2);
const about = { name: 'tools', version: '1.0.0' };

function listen(handle) {
  const server = createServer((request, response) => handle(request, response));
  server.listen(0, '127.0.0.1', () => console.error(`Listening on ${server.address().port}`));
}

if (sdk === 'sdk') {
  const { McpServer } = await import('@modelcontextprotocol/sdk/server/mcp.js');
  const server = withTools(new McpServer(about));
  if (transport === 'stdio') {
    const { StdioServerTransport } = await import('@modelcontextprotocol/sdk/server/stdio.js');
    await server.connect(new StdioServerTransport());
  } else {
    const { StreamableHTTPServerTransport } = await import('@modelcontextprotocol/sdk/server/streamableHttp.js');
    const session = new StreamableHTTPServerTransport({ sessionIdGenerator: randomUUID });
    await server.connect(session);
    listen((request, response) => session.handleRequest(request, response));
  }
} else {
  const { McpServer, createMcpHandler } = await import('@modelcontextprotocol/server');
  const make = () => withTools(new McpServer(about));
  if (transport === 'stdio') (await import('@modelcontextprotocol/server/stdio')).serveStdio(make);
  else listen((await import('@modelcontextprotocol/node')).toNodeHandler(createMcpHandler(make)));
}
