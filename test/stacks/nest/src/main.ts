import { NestFactory } from '@nestjs/core';
import { configure } from 'scopebus';
import { loggerSink } from 'scopebus/logger';
import { AppModule } from './app.module';

async function bootstrap() {
  configure({ sinks: [loggerSink()] });
  const app = await NestFactory.create(AppModule);
  await app.listen(process.env.PORT ?? 3000, '127.0.0.1');
  console.log(`Listening on ${await app.getUrl()}`);
}
void bootstrap();
