import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.util.Date;
import java.util.HashMap;
import java.util.Map;
import org.apache.avro.generic.GenericDatumReader;
import org.apache.avro.generic.GenericDatumWriter;
import org.apache.avro.io.DecoderFactory;
import org.apache.avro.io.EncoderFactory;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;
import org.apache.kafka.connect.data.Decimal;
import org.apache.kafka.connect.data.Schema;
import org.apache.kafka.connect.data.SchemaBuilder;
import org.apache.kafka.connect.data.Struct;
import org.apache.kafka.connect.data.Timestamp;
import org.apache.kafka.connect.json.JsonConverter;

/** Kafka's own producer and encoders. Each line of input is a command in JSON, answered with "done". */
public class Producer {
    private static final Schema ERRORS = SchemaBuilder.struct()
            .field("type", Schema.STRING_SCHEMA)
            .field("connection", Schema.STRING_SCHEMA)
            .field("time", Timestamp.SCHEMA)
            .field("errored_blocks", Decimal.schema(0))
            .field("direction", Schema.OPTIONAL_STRING_SCHEMA)
            .build();

    private final ObjectMapper json = new ObjectMapper();
    private final JsonConverter converter = new JsonConverter();
    private KafkaProducer<byte[], byte[]> producer;

    public static void main(String[] arguments) throws IOException {
        new Producer().run();
    }

    private void run() throws IOException {
        converter.configure(Map.of("schemas.enable", true), false);
        var input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
        for (String line = input.readLine(); line != null; line = input.readLine()) {
            obey(json.readTree(line));
            System.out.println("done");
        }
    }

    private void obey(JsonNode command) throws IOException {
        switch (command.get("do").asText()) {
            case "open" -> open(command.get("settings"));
            case "begin" -> producer.beginTransaction();
            case "commit" -> producer.commitTransaction();
            case "abort" -> producer.abortTransaction();
            case "send" -> send(command);
            default -> throw new IllegalArgumentException(command.toString());
        }
    }

    private void open(JsonNode given) {
        if (producer != null) {
            producer.close();
        }
        Map<String, Object> settings = new HashMap<>();
        given.properties().forEach(setting -> settings.put(setting.getKey(), setting.getValue().asText()));
        producer = new KafkaProducer<>(settings, new ByteArraySerializer(), new ByteArraySerializer());
        if (settings.containsKey("transactional.id")) {
            producer.initTransactions();
        }
    }

    private void send(JsonNode command) throws IOException {
        String topic = command.get("topic").asText();
        for (JsonNode record : command.get("records")) {
            byte[] value = switch (command.get("encoding").asText()) {
                case "connect" -> inEnvelope(topic, record);
                case "connect-text" -> converter.fromConnectData(topic, Schema.STRING_SCHEMA, record.toString());
                case "avro" -> inAvro(command, record);
                default -> json.writeValueAsBytes(record);
            };
            producer.send(new ProducerRecord<>(topic, value));
        }
        producer.flush();
    }

    private byte[] inEnvelope(String topic, JsonNode record) {
        Struct value = new Struct(ERRORS)
                .put("type", record.get("type").asText())
                .put("connection", record.get("connection").asText())
                .put("time", new Date(record.get("time").asLong() * 1000))
                .put("errored_blocks", BigDecimal.valueOf(record.get("errored_blocks").asLong()));
        return converter.fromConnectData(topic, ERRORS, value);
    }

    /** The record is in Avro's JSON encoding. The result is framed as for a Schema Registry. */
    private byte[] inAvro(JsonNode command, JsonNode record) throws IOException {
        var schema = new org.apache.avro.Schema.Parser().parse(command.get("schema").toString());
        Object value = new GenericDatumReader<>(schema).read(null, DecoderFactory.get().jsonDecoder(schema, record.toString()));
        var bytes = new ByteArrayOutputStream();
        bytes.write(ByteBuffer.allocate(5).put((byte) 0).putInt(command.get("schema_id").asInt()).array());
        new GenericDatumWriter<>(schema).write(value, EncoderFactory.get().directBinaryEncoder(bytes, null));
        return bytes.toByteArray();
    }
}
