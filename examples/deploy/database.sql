-- Run by psql as a superuser, once. The servers' own role is no superuser.
\set password `cat /run/secrets/database-password`
CREATE ROLE scrubjay LOGIN PASSWORD :'password';
CREATE DATABASE scrubjay OWNER scrubjay;
\connect scrubjay
CREATE EXTENSION vector;
