// Fails in each of Nest's contexts, in each way: node app.js <sink|no-sink>
require('reflect-metadata');
const { once } = require('node:events');
const { ApolloDriver } = require('@nestjs/apollo');
const { Controller, Get, Module } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { GraphQLModule, Query, Resolver } = require('@nestjs/graphql');
const { ClientProxyFactory, MessagePattern, Transport } = require('@nestjs/microservices');
const { WsAdapter } = require('@nestjs/platform-ws');
const { SubscribeMessage, WebSocketGateway } = require('@nestjs/websockets');
const { lastValueFrom } = require('rxjs');
const { configure, runScope } = require('scopebus');
const { loggerSink } = require('scopebus/logger');
const { Scoped, ScopeModule } = require('scopebus/nest');
const WebSocket = require('ws');

const WAYS = ['bare', 'step', 'collected', 'scoped'];

function handlers(context, ofClass, ofMethod) {
  const Handlers = { [context]: class {} }[context];
  for (const way of WAYS) {
    const fail = async () => {
      throw new Error(['broke', context, way].join(':'));
    };
    const inStep = {
      step: () => runScope('step', fail),
      collected: () => runScope({ name: 'step', sinks: [() => {}], inherit: false }, fail),
    };
    const decorators = way === 'scoped' ? [ofMethod(way), Scoped()] : [ofMethod(way)];
    const descriptor = { value: inStep[way] ?? fail, configurable: true, writable: true };
    Object.defineProperty(Handlers.prototype, way, descriptor);
    Object.defineProperty(Handlers.prototype, way, Reflect.decorate(decorators, Handlers.prototype, way, descriptor));
  }
  return Reflect.decorate([ofClass], Handlers);
}

class AppModule {}
Module({
  imports: [
    ScopeModule,
    GraphQLModule.forRoot({
      driver: ApolloDriver,
      typeDefs: `type Query { ${WAYS.map((way) => `${way}: String`).join(' ')} }`,
      playground: false,
    }),
  ],
  controllers: [handlers('http', Controller(), Get), handlers('rpc', Controller(), MessagePattern)],
  providers: [handlers('graphql', Resolver(), Query), handlers('ws', WebSocketGateway(), SubscribeMessage)],
})(AppModule);

async function main() {
  if (process.argv[2] === 'sink') configure({ sinks: [loggerSink()] });
  const app = await NestFactory.create(AppModule);
  app.useWebSocketAdapter(new WsAdapter(app));
  const tcp = { transport: Transport.TCP, options: { host: '127.0.0.1', port: Number(process.env.RPC_PORT) } };
  app.connectMicroservice(tcp);
  await app.startAllMicroservices();
  await app.listen(0, '127.0.0.1');
  const url = await app.getUrl();

  const client = ClientProxyFactory.create(tcp);
  const socket = new WebSocket(url);
  await once(socket, 'open');
  for (const way of WAYS) {
    socket.send(JSON.stringify({ event: way }));
    await (await fetch(`${url}/${way}`)).text();
    const body = JSON.stringify({ query: `{ ${way} }` });
    const headers = { 'Content-Type': 'application/json' };
    await (await fetch(`${url}/graphql`, { method: 'POST', headers, body })).text();
    await lastValueFrom(client.send(way, {})).catch(() => {});
  }
  socket.close();
  await once(socket, 'close');
  client.close();
  await app.close();
}
void main();
