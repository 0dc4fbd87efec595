import { setTimeout } from 'node:timers/promises';
import { McpServer } from '@modelcontextprotocol/server';
import { serveStdio } from '@modelcontextprotocol/server/stdio';
import { CurrentScope, configure } from 'scopebus';
import { loggerSink } from 'scopebus/logger';
import { scopedTool } from 'scopebus/mcp';
import { z } from 'zod';

// The protocol has stdout, so the log goes to stderr.
configure({ sinks: [loggerSink({ destination: process.stderr })] });

// Your job. It takes no progress token, and knows nothing of MCP.
async function importFile(file) {
  for (let row = 1; row <= 10; row++) {
    await setTimeout(100, undefined, { signal: CurrentScope.signal });
    CurrentScope.info(`Imported row ${row} of ${file}`);
    CurrentScope.progress(row, 10);
  }
  return { content: [{ type: 'text', text: 'Imported 10 rows' }] };
}

serveStdio(() => {
  const server = new McpServer({ name: 'importer', version: '1.0.0' });
  server.registerTool(
    'import',
    { description: 'Imports a file', inputSchema: z.object({ file: z.string() }) },
    scopedTool(({ file }) => importFile(file), 'import'),
  );
  return server;
});
