import { Module } from '@nestjs/common';
import { ScopeModule } from 'scopebus/nest';
import { AppController } from './app.controller';
import { AppService } from './app.service';

@Module({ imports: [ScopeModule], controllers: [AppController], providers: [AppService] })
export class AppModule {}
